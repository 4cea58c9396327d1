import { watchJSONEnd } from "../../utils/json-end.ts";
import type { EventWriter } from "./event-writer.ts";

type FunctionFields = { name?: string | null; arguments?: unknown };

/** One entry of a chunk's `tool_calls`. Workers AI puts the name and arguments at the top, others under `function`. */
export type ToolCallDelta = FunctionFields & {
  id?: string | null;
  index?: number;
  function?: FunctionFields;
  extra_content?: unknown;
};

type Call = {
  /** The id on the call's first delta. */
  providerId?: string | null;
  /** The id in the events. It is set, and the call starts, once the name has arrived. */
  id?: string;
  name?: string;
  /** Arguments that have not been written yet, because they came before the name. */
  bufferedArgs: unknown[];
  hasArgs: boolean;
  areArgsComplete: boolean;
  /** Takes each fragment of the arguments in turn, and returns whether the JSON is complete. */
  isEndedBy: (fragment: string) => boolean;
};

/**
 * Assembles the tool calls of a Chat Completions stream from their deltas. A delta is matched to its call by id, then by
 * index, then by order, because OpenAI-compatible providers omit or repeat each of these.
 */
export class ToolCallAssembler {
  readonly #writer: EventWriter;
  readonly #callsById = new Map<string, Call>();
  readonly #callsByIndex = new Map<number, Call>();
  #latestCall: Call | undefined;

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  add(delta: ToolCallDelta): void {
    const fields = delta.function ?? delta;
    const { name, arguments: args } = fields;
    if (!delta.id && !name && !args) return;

    const match = this.#findCall(delta, name);
    const call = match && !startsAnotherCall(match, fields) ? match : createCall(delta.id);
    this.#latestCall = call;
    if (delta.id) this.#callsById.set(delta.id, call);
    if (delta.index !== undefined) this.#callsByIndex.set(delta.index, call);

    if (name && !call.id) {
      call.name = name;
      call.id = this.#writer.startCall(call.providerId ?? delta.id, name);
    }
    if (delta.extra_content) this.#writer.writeProviderState({ extra_content: delta.extra_content });
    if (args) bufferArgs(call, args);
    if (!call.id) return;
    for (const fragment of call.bufferedArgs.splice(0)) this.#writer.writeArgs(call.id, fragment);
  }

  #findCall({ id, index }: ToolCallDelta, name: FunctionFields["name"]): Call | undefined {
    const callAtIndex = index === undefined ? this.#latestCall : this.#callsByIndex.get(index);
    if (!id || callAtIndex?.providerId === id) return callAtIndex;

    // A name at a new index is a new call, even under an id that was seen before.
    if (name && index !== undefined && !callAtIndex) return undefined;
    const callWithId = this.#callsById.get(id);
    if (callWithId) return callWithId;

    // A new id alone does not start a call, but a new id with a second name does.
    return name && callAtIndex?.name ? undefined : callAtIndex;
  }
}

function createCall(providerId: ToolCallDelta["id"]): Call {
  return { providerId, bufferedArgs: [], hasArgs: false, areArgsComplete: false, isEndedBy: watchJSONEnd() };
}

/** Whether a delta that matches `call` names another tool, or the same tool with a second set of arguments. */
function startsAnotherCall(call: Call, { name, arguments: args }: FunctionFields): boolean {
  if (!call.name || !name) return false;
  if (name !== call.name) return true;
  const hasArgs = typeof args === "string" ? args.trim() !== "" : Boolean(args);
  return call.areArgsComplete && hasArgs;
}

function bufferArgs(call: Call, args: unknown): void {
  // Some providers send `{}` first and the real arguments after it. It is safe to drop, as no arguments mean the same.
  if (args === "{}" && !call.hasArgs) {
    call.areArgsComplete = true;
    return;
  }
  call.hasArgs = true;
  call.areArgsComplete = typeof args !== "string" || call.isEndedBy(args);
  call.bufferedArgs.push(args);
}
