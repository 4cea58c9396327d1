// Providers ask to have parts of a reply, such as signed reasoning, sent back in later requests. This "provider state" is
// stored with the chat's messages and comes back from the browser. The functions here decide which of it is sent on.
import type { OpenAIMessage } from "../message/openai-messages.ts";
import { isObject } from "../utils/json.ts";
import type { ProviderState, Turn } from "./conversation.ts";
import type { StateSigner } from "./signatures.ts";

/** Says whose state to read from the messages, and how to verify it. */
export type StateReader = {
  /** The id of the provider. State with another id is ignored. */
  provider: string;
  /** Verifies the signature that each item carries in its `seal` field. */
  signer: StateSigner;
};

/**
 * A state item that the package adds to an answer when the provider rejected the state of earlier turns. Later requests
 * must omit that state too, because the answer was written without it. With `only`, just reasoning was dropped.
 */
export type DroppedStateMarker = { type: "left_out"; only?: "thinking" };

/** Limits the work that one request can cause. Items beyond the limit are treated as unsigned. */
const MAX_SIGNATURE_CHECKS = 5000;

/** Returns the state of each assistant message. An item without a valid signature is sanitized or dropped. */
export async function readProviderState(
  messages: OpenAIMessage[],
  { provider, signer }: StateReader,
): Promise<Map<OpenAIMessage, ProviderState[]>> {
  const stateByMessage = new Map<OpenAIMessage, ProviderState[]>();
  let checksLeft = MAX_SIGNATURE_CHECKS;
  // The newest messages come first, so that the limit on signature checks affects only the oldest.
  for (const message of messages.toReversed()) {
    if (message.role !== "assistant" || !message.provider_state) continue;
    const states: ProviderState[] = [];
    for (const entry of message.provider_state) {
      const { state } = entry;
      if (entry.provider !== provider || !isObject(state) || !isObject(state.item)) continue;
      const signature = checksLeft > 0 ? state.seal : undefined;
      if (signature) checksLeft--;
      const checked = await signer.verify(state.item, signature);
      if (checked) states.push({ text: Number(state.text) || 0, calls: Number(state.calls) || 0, ...checked });
    }
    stateByMessage.set(message, states);
  }
  return stateByMessage;
}

/** Returns a turn without the state that `marker` names. */
export function dropState(turn: Turn, { only }: DroppedStateMarker): Turn {
  if (turn.role === "user") return turn;
  if (!only) return { ...turn, state: [] };
  // Matching the end of the type covers both "thinking" and "redacted_thinking".
  return { ...turn, state: turn.state.filter(({ item }) => !String(item.type).endsWith(only)) };
}

/** Applies each `DroppedStateMarker` in the turns to all the turns before it. */
export function removeRejectedState(turns: Turn[]): Turn[] {
  const newestFirst: Turn[] = [];
  let laterMarker: DroppedStateMarker | undefined;
  for (const turn of turns.toReversed()) {
    newestFirst.push(laterMarker ? dropState(turn, laterMarker) : turn);
    if (turn.role === "user") continue;
    for (const { item } of turn.state) {
      if (item.type !== "left_out") continue;
      // A marker that drops all state takes precedence over one that drops only reasoning.
      if (!item.only) laterMarker = { type: "left_out" };
      else laterMarker ??= { type: "left_out", only: "thinking" };
    }
  }
  return newestFirst.reverse();
}
