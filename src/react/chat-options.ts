import { chatInternals } from "../chat/store.ts";
import type { ChatOptions, ChatStore } from "../chat/types.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { DEFAULT_CHAT_ID } from "./chat-id.ts";

/**
 * Returns a chat's current options, for components that are given only its store. The result is empty for a store that
 * this package did not create, such as an app's wrapper or mock.
 */
export function getChatOptions(store: ChatStore): Partial<ChatOptions> {
  return chatInternals.get(store)?.getOptions() ?? {};
}

/**
 * Returns where a chat is saved, or undefined if it has no `storage`. Use it to list the other chats beside a store.
 *
 * @example
 * const { storage, id } = getChatLocation(store) ?? {};
 */
export function getChatLocation(store: Pick<ChatStore, "subscribe">): { storage: ChatStorage; id: string } | undefined {
  const { storage, id = DEFAULT_CHAT_ID } = chatInternals.get(store)?.getOptions() ?? {};
  return storage && { storage, id };
}

/** Whether a chat sends none of its queued messages until the user acts. */
export function isQueueHeld(store: ChatStore): boolean {
  return chatInternals.get(store)?.engine.queueState.type === "held";
}
