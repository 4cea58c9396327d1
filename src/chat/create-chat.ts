import { createChatStore } from "./store.ts";
import type { ChatOptions, ChatStore } from "./types.ts";

/**
 * Creates a chat outside React. Render it with `useChat(store)` or `<ChatStream chat={store} />`.
 *
 * @example
 * const chat = createChat({ url: "/api/ai" });
 * await chat.sendMessage("Hello");
 */
export function createChat<Metadata = Record<string, unknown>, Data = Record<string, unknown>>(
  options: ChatOptions<Metadata, Data>,
): ChatStore<Metadata, Data> {
  const { store, engine } = createChatStore(() => options as ChatOptions);
  engine.load();
  return store as unknown as ChatStore<Metadata, Data>;
}
