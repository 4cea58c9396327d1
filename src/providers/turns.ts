import { getShortHash } from "../utils/hash.ts";
import type { AssistantTurn, ConversationToolCall, ProviderState, Turn } from "./conversation.ts";

export type Piece = { text: string } | { call: ConversationToolCall } | { item: ProviderState["item"] };

/** A turn's text, calls and kept items, in the order in which the provider sent them. */
export function getOrderedTurnItems({ text, calls, kept }: AssistantTurn): Piece[] {
  const pieces: Piece[] = [];
  let textAt = 0;
  let callAt = 0;
  function catchUp(textTo: number, callTo: number) {
    if (textTo > textAt && textAt < text.length) pieces.push({ text: text.slice(textAt, (textAt = textTo)) });
    while (callAt < Math.min(callTo, calls.length)) pieces.push({ call: calls[callAt++]! });
  }
  for (const placed of kept) {
    catchUp(placed.text, placed.calls);
    pieces.push({ item: placed.item });
  }
  catchUp(text.length, calls.length);
  return pieces;
}

/** Joins neighbouring messages of one role, for providers that want the roles to take turns. */
export function mergeRoles<Role, Part>(messages: [Role, Part[]][]): [Role, Part[]][] {
  const merged: [Role, Part[]][] = [];
  for (const [role, parts] of messages) {
    const last = merged.at(-1);
    if (last?.[0] === role) for (const part of parts) last[1].push(part);
    else if (parts.length) merged.push([role, parts]);
  }
  return merged;
}

export const userSays = (text: string): Turn => ({ role: "user", content: [{ type: "text", text }] });
const hasCalls = (turn: Turn | undefined) => turn?.role === "assistant" && turn.calls.length > 0;

/** For a chat that opens with the assistant's greeting. */
export function startingWithUser(turns: Turn[]): Turn[] {
  return turns[0]?.role === "assistant" ? [userSays("(The chat begins.)"), ...turns] : turns;
}

/** For providers that cannot go on with a message of their own. */
export function endingWithUser(turns: Turn[]): Turn[] {
  const last = turns.at(-1);
  return last?.role === "assistant" && !hasCalls(last) ? [...turns, userSays("Continue.")] : turns;
}

/** For providers that want the assistant to speak between a tool's result and the user, as a stop can prevent. */
export function answeringResults(turns: Turn[]): Turn[] {
  const pause: Turn = { role: "assistant", text: "(Paused after the tool's result.)", calls: [], kept: [] };
  return turns.flatMap((turn, index) => (turn.role === "user" && hasCalls(turns[index - 1]) ? [pause, turn] : turn));
}

/** Joins neighbouring turns of one role, as a failed answer leaves them. Kept items lose their place in the text. */
export function takingTurns(turns: Turn[]): Turn[] {
  const joined: Turn[] = [];
  for (const turn of turns) {
    const last = joined.at(-1);
    if (last?.role === "user" && turn.role === "user") for (const part of turn.content) last.content.push(part);
    else if (last?.role === "assistant" && turn.role === "assistant" && !last.calls.length) {
      joined[joined.length - 1] = { ...turn, text: turn.text ? `${last.text}\n\n${turn.text}` : last.text };
    } else joined.push(turn.role === "user" ? { ...turn, content: [...turn.content] } : turn);
  }
  return joined;
}

/**
 * Gives a new id to each call whose own does not fit, or was used before. It is nine letters and digits, which every
 * provider takes, and stays the same from request to request.
 */
export function withCallIds(turns: Turn[], fits: RegExp, repeats?: "may repeat"): Turn[] {
  const taken = new Set<string>();
  function idFor({ id: given }: ConversationToolCall): string {
    let id = given;
    for (let salt = taken.size; !fits.test(id) || taken.has(id); salt++) {
      id = (getShortHash(`${salt} ${given}`) + getShortHash(`${given} ${salt}`)).padEnd(9, "0").slice(0, 9);
    }
    if (!repeats) taken.add(id);
    return id;
  }
  return turns.map((turn) =>
    turn.role === "user" ? turn : { ...turn, calls: turn.calls.map((call) => ({ ...call, id: idFor(call) })) },
  );
}
