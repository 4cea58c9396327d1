import { chatInternals } from "../chat/store.ts";
import type { ChatOptions, ChatStore } from "../chat/types.ts";

/**
 * Returns a chat's current options, for components that are given only its store. The result is empty for a store that
 * this package did not create, such as an app's wrapper or mock.
 */
export function getChatOptions(store: ChatStore): Partial<ChatOptions> {
  return chatInternals.get(store)?.getOptions() ?? {};
}
