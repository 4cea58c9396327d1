import { watchJSONEnd } from "../../utils/json-end.ts";
import type { EventWriter } from "./event-writer.ts";

type Fields = { name?: string | null; arguments?: unknown };
/** A piece of a call. Workers AI puts the fields at the top, and everyone else under `function`. */
export type CallPiece = Fields & { id?: string | null; index?: number; function?: Fields; extra_content?: unknown };

type Call = {
  given?: string | null;
  id?: string;
  name?: string;
  early: unknown[];
  begun?: boolean;
  whole: boolean;
  ends(piece: string): boolean;
};

/** Matches the pieces of tool calls by id, then by index, then by order: providers leave out or repeat each of them. */
export function createCallReader(sink: EventWriter): (pieces: CallPiece[]) => void {
  const byId = new Map<string, Call>();
  const byIndex = new Map<number, Call>();
  let latest: Call | undefined;

  function find({ id, index }: CallPiece, { name, arguments: args }: Fields): Call | undefined {
    const indexed = index === undefined ? latest : byIndex.get(index);
    let call = indexed;
    if (id && indexed?.given !== id) {
      // A name at a new index is a new call, even under an id that was seen before.
      const fresh = name && index !== undefined && !indexed;
      call = fresh ? undefined : (byId.get(id) ?? (name && indexed?.name ? undefined : indexed));
    }
    if (!call?.name || !name) return call;
    const restarts = call.whole && args && (typeof args !== "string" || args.trim());
    return name !== call.name || restarts ? undefined : call;
  }

  return (pieces) => {
    for (const piece of pieces) {
      const fields = piece.function ?? piece;
      const { name, arguments: args } = fields;
      if (!piece.id && !name && !args) continue;
      const call = (latest = find(piece, fields) ?? { given: piece.id, early: [], whole: false, ends: watchJSONEnd() });
      if (piece.id) byId.set(piece.id, call);
      if (piece.index !== undefined) byIndex.set(piece.index, call);
      if (name && !call.id) {
        call.name = name;
        call.id = sink.startCall(call.given ?? piece.id, name);
      }
      if (piece.extra_content) sink.keep({ extra_content: piece.extra_content });
      // Some send `{}` first, and the real arguments after it. No arguments mean the same.
      if (args === "{}" && !call.begun) call.whole = true;
      else if (args) {
        call.begun = true;
        call.whole = typeof args !== "string" || call.ends(args);
        call.early.push(args);
      }
      if (call.id) for (const text of call.early.splice(0)) sink.args(call.id, text);
    }
  };
}
