// Pure helpers that reshape a conversation's turns to meet providers' rules about order, roles and tool call ids.
import { getShortHash } from "../utils/hash.ts";
import type { AssistantTurn, ConversationToolCall, StateItem, Turn } from "./conversation.ts";

/** One piece of an assistant turn: a run of text, a tool call, or an item of provider state. */
export type TurnItem = { text: string } | { call: ConversationToolCall } | { item: StateItem };

/** A message in a provider's own format, before it gets that provider's field names. */
export type RoleMessage<Part> = { role: string; parts: Part[] };

/** Every provider accepts a call id of nine letters and digits. */
const GENERATED_ID_LENGTH = 9;

/** Interleaves a turn's text, tool calls and state items in the order in which the provider sent them. */
export function getOrderedTurnItems({ text, calls, state }: AssistantTurn): TurnItem[] {
  const items: TurnItem[] = [];
  let textOffset = 0;
  let callIndex = 0;

  function addContentUpTo(textEnd: number, callEnd: number): void {
    if (textEnd > textOffset && textOffset < text.length) {
      items.push({ text: text.slice(textOffset, textEnd) });
      textOffset = textEnd;
    }
    while (callIndex < callEnd) {
      const call = calls[callIndex];
      if (!call) break;
      items.push({ call });
      callIndex++;
    }
  }

  // Each state item records how many characters and calls came before it.
  for (const { item, text: charactersBefore, calls: callsBefore } of state) {
    addContentUpTo(charactersBefore, callsBefore);
    items.push({ item });
  }
  addContentUpTo(text.length, calls.length);
  return items;
}

/** Drops empty messages and merges consecutive ones with the same role. It appends to the `parts` arrays in place. */
export function mergeConsecutiveMessages<Part>(messages: RoleMessage<Part>[]): RoleMessage<Part>[] {
  const merged: RoleMessage<Part>[] = [];
  for (const message of messages) {
    const previous = merged.at(-1);
    if (previous?.role === message.role) {
      for (const part of message.parts) previous.parts.push(part);
    } else if (message.parts.length) {
      merged.push(message);
    }
  }
  return merged;
}

export function createUserTurn(text: string): Turn {
  return { role: "user", content: [{ type: "text", text }] };
}

function hasToolCalls(turn: Turn | undefined): boolean {
  return turn?.role === "assistant" && turn.calls.length > 0;
}

/** Adds a user turn in front of a chat that opens with the assistant's greeting. */
export function ensureStartsWithUser(turns: Turn[]): Turn[] {
  return turns[0]?.role === "assistant" ? [createUserTurn("(The chat begins.)"), ...turns] : turns;
}

/**
 * Adds a user turn after a final assistant turn, for providers that cannot continue their own message. A turn with tool
 * calls needs none, because its results come last.
 */
export function ensureEndsWithUser(turns: Turn[]): Turn[] {
  const last = turns.at(-1);
  return last?.role === "assistant" && !hasToolCalls(last) ? [...turns, createUserTurn("Continue.")] : turns;
}

/**
 * Adds an assistant turn wherever the user follows a tool result directly, which some providers reject. That order
 * occurs when the user stops an answer after a tool has run.
 */
export function ensureReplyAfterResults(turns: Turn[]): Turn[] {
  const filler: Turn = { role: "assistant", text: "(Paused after the tool's result.)", calls: [], state: [] };
  return turns.flatMap((turn, index) =>
    turn.role === "user" && hasToolCalls(turns[index - 1]) ? [filler, turn] : turn,
  );
}

/**
 * Merges consecutive turns with the same role, which a failed answer leaves behind. A merged assistant turn has only the
 * later turn's state, whose positions then do not match the text.
 */
export function mergeConsecutiveTurns(turns: Turn[]): Turn[] {
  const merged: Turn[] = [];
  for (const turn of turns) {
    const previous = merged.at(-1);
    if (previous?.role === "user" && turn.role === "user") {
      for (const part of turn.content) previous.content.push(part);
    } else if (previous?.role === "assistant" && turn.role === "assistant" && !previous.calls.length) {
      const text = turn.text ? `${previous.text}\n\n${turn.text}` : previous.text;
      merged[merged.length - 1] = { ...turn, text };
    } else if (turn.role === "user") {
      // The content is copied because the first branch may append to it.
      merged.push({ ...turn, content: [...turn.content] });
    } else {
      merged.push(turn);
    }
  }
  return merged;
}

/**
 * Replaces each tool call id that does not match `idPattern` or was used before. A new id is derived from the old one,
 * so it stays the same from one request to the next.
 */
export function normalizeCallIds(
  turns: Turn[],
  idPattern: RegExp,
  options: { allowDuplicates?: boolean } = {},
): Turn[] {
  const usedIds = new Set<string>();

  function getValidId(originalId: string): string {
    let id = originalId;
    for (let salt = usedIds.size; !idPattern.test(id) || usedIds.has(id); salt++) {
      const hash = getShortHash(`${salt} ${originalId}`) + getShortHash(`${originalId} ${salt}`);
      id = hash.padEnd(GENERATED_ID_LENGTH, "0").slice(0, GENERATED_ID_LENGTH);
    }
    if (!options.allowDuplicates) usedIds.add(id);
    return id;
  }

  return turns.map((turn) => {
    if (turn.role === "user") return turn;
    return { ...turn, calls: turn.calls.map((call) => ({ ...call, id: getValidId(call.id) })) };
  });
}
