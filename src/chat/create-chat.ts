import { createChatStore, chatInternals } from "./store.ts";
import type { ChatOptions, ChatStore, Fields } from "./types.ts";

/**
 * Makes a chat that lives outside React. `useChat(store)` and `<ChatStream chat={store} />` show it.
 *
 * @example
 * const chat = createChat({ url: "/api/ai" });
 * await chat.sendMessage("Hello");
 */
export function createChat<Metadata = Fields, Data = Fields>(
  options: ChatOptions<Metadata, Data>,
): ChatStore<Metadata, Data> {
  const store = createChatStore(() => options as ChatOptions);
  chatInternals.get(store)!.engine.load();
  return store as unknown as ChatStore<Metadata, Data>;
}
