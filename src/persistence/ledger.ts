// What a server that keeps the chat has yet to hear. It writes the answers itself, so this is never all that has changed.
import { getFilePatches, toToolCallPatch, type MessageEdit } from "../message/edits.ts";
import { awaitsResend, isOpenCall, getToolCalls } from "../message/parts.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage, Part, ToolCall } from "../message/types.ts";
import { MAX_STEPS } from "../protocol/events.ts";
import { looseJSON, storable } from "./storable.ts";

export type Ledger = {
  /** The messages that the server is known to have. */
  stored: Set<string>;
  /** Takes a copy that came from the server. */
  heard(node: SavedMessage): void;
  forget(id: string): void;
  /** The user or a browser tool has changed the `nth` call of a message. */
  callChanged(id: string, nth: number): void;
  /** Notes the calls that differ from the server's. Only for a message that no answer has changed since. */
  compareCalls(message: ChatMessage): void;
  /** An answer has rested, and the server has written all of it but what the browser did. */
  answered(node: SavedMessage): void;
  /** What the server must hear of a node, if anything, and the function to call once it has. */
  editOf(node: SavedMessage, isRunning?: boolean): { edit: MessageEdit; land: () => void } | undefined;
};

const isCall = (part: Part) => part.type === "tool-call";
const unmarked = (part: Part) => (isCall(part) ? part.id : { ...part, leftOut: undefined });
const standing = ({ state, token }: ToolCall) => `${state} ${!token}`;

const differs = (a: unknown, b: unknown) => a !== b && looseJSON([a]) !== looseJSON([b]);

function isRewritten(before: ChatMessage, after: ChatMessage): boolean {
  return (
    before.parts.length !== after.parts.length ||
    after.parts.some(
      (part, index) => part !== before.parts[index] && differs(unmarked(part), unmarked(before.parts[index]!)),
    )
  );
}

export function createLedger(): Ledger {
  /** Each message as the server has it, or as it was sent if that is not known. */
  const copies = new Map<string, SavedMessage>();
  const stored = new Set<string>();
  /** By message and then by call. A new object for each change, so that one that came later is not taken for sent. */
  const unsent = new Map<string, Map<number, object>>();
  const atStepLimit = new Set<string>();

  function callChanged(id: string, nth: number) {
    unsent.set(id, (unsent.get(id) ?? new Map<number, object>()).set(nth, {}));
  }

  function notesOn(
    { message, parentId, queued }: SavedMessage,
    copy: SavedMessage | undefined,
    isRunning = false,
  ): MessageEdit | undefined {
    const { id, rating, status, error, finishReason } = message;
    const calls = getToolCalls(message.parts).flatMap((call, nth) =>
      unsent.get(id)?.has(nth) ? toToolCallPatch(call, nth) : [],
    );
    const leftOut = getFilePatches(message, copy?.message);
    const isRated = rating !== copy?.message.rating;
    const metadata =
      !isRunning && differs(message.metadata, copy?.message.metadata) && storable(message.metadata ?? {});
    const hasMoved = !copy || parentId !== copy.parentId || !queued !== !copy.queued;
    if (!calls.length && !leftOut.length && !isRated && !metadata && !hasMoved && !atStepLimit.has(id))
      return undefined;
    // If no more is heard of a tool that runs, the page has gone.
    const isCut = status === "streaming" && calls.some(({ state, approved }) => state === "running" && !approved);
    return {
      message: {
        id,
        status: isCut ? "stopped" : status,
        error,
        finishReason,
        ...(metadata && { metadata }),
        ...(isRated && { rating: rating ?? null }),
      },
      ...(hasMoved && { parentId }),
      calls,
      leftOut,
    };
  }

  return {
    stored,
    callChanged,
    heard(node) {
      copies.set(node.message.id, node);
      stored.add(node.message.id);
    },
    forget(id) {
      for (const known of [copies, stored, unsent, atStepLimit]) known.delete(id);
    },
    compareCalls({ id, parts }) {
      const calls = getToolCalls(parts);
      getToolCalls(copies.get(id)?.message.parts ?? []).forEach((before, nth) => {
        const waited = isOpenCall(before) || awaitsResend(before);
        const isNews = waited && calls[nth] && standing(calls[nth]) !== standing(before);
        if (isNews && !unsent.get(id)?.has(nth)) callChanged(id, nth);
      });
    },
    answered(node) {
      const { id, parts, status, finishReason } = node.message;
      const copy = copies.get(id);
      if (finishReason === MAX_STEPS) atStepLimit.add(id);
      // A stop between two requests ends calls that the server takes to be waiting.
      if (status === "stopped")
        getToolCalls(parts).forEach(({ state }, nth) => state === "cancelled" && callChanged(id, nth));
      copies.set(id, {
        ...node,
        parentId: (copy ?? node).parentId,
        message: { ...node.message, rating: copy?.message.rating },
      });
    },
    editOf(node, isRunning) {
      const { message, parentId, queued, createdAt } = node;
      const { id } = message;
      const copy = copies.get(id);
      const notes = notesOn(node, isRunning ? (copy ?? node) : copy, isRunning);
      const rewrite =
        !isRunning &&
        !!copy &&
        (isRewritten(copy.message, message) || (!!queued && message.status !== copy.message.status));
      const isWhole = rewrite || (!isRunning && !stored.has(id));
      const whole = isWhole && {
        message: { ...storable(message), ...(notes?.message.rating === null && { rating: null }) },
        parentId,
        createdAt,
        queued,
        rewrite,
        hadParts: copy?.message.parts.length,
      };
      const edit = whole ? { calls: [], ...notes, ...whole } : notes;
      if (!edit) return undefined;

      if (!copy && !isRunning) copies.set(id, node);
      const sent = [...(unsent.get(id) ?? [])];
      const before = copies.get(id);
      function land() {
        stored.add(id);
        // Unless the server's own copy has come meanwhile, or an answer has gone on.
        if (copies.get(id) === before) copies.set(id, node);
        for (const [nth, change] of sent) if (unsent.get(id)?.get(nth) === change) unsent.get(id)!.delete(nth);
        atStepLimit.delete(id);
      }
      return { edit, land };
    },
  };
}
