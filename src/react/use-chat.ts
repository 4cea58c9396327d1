import { useMemo, useSyncExternalStore } from "react";
import { chatInternals } from "../chat/store.ts";
import type { ChatActions, ChatOptions, ChatSnapshot, ChatStore, Fields } from "../chat/types.ts";
import { useChatStore } from "./use-chat-store.ts";

/**
 * Reads one value from a chat, and renders again only when that value changes, by `Object.is`.
 *
 * @example
 * const count = useChatSelector(store, (chat) => chat.messages.length);
 */
export function useChatSelector<Value, Metadata = Fields, Data = Fields>(
  store: ChatStore<Metadata, Data>,
  selector: (chat: ChatSnapshot<Metadata, Data>) => Value,
): Value {
  const [read, readInitial] = useMemo(() => {
    // Once for each snapshot, so that a selector may return a new object.
    let seen: unknown;
    let value: Value;
    function select(chat: ChatSnapshot<Metadata, Data>) {
      if (chat !== seen) value = selector(chat);
      seen = chat;
      return value;
    }
    const initial = chatInternals.get(store)?.initial as ChatSnapshot<Metadata, Data> | undefined;
    return [() => select(store.getSnapshot()), () => select(initial ?? store.getSnapshot())];
  }, [store, selector]);
  return useSyncExternalStore(store.subscribe, read, readInitial);
}

const whole = <Snapshot>(chat: Snapshot) => chat;

/**
 * A whole conversation, from options or from a store made with `createChat`. Unmounting stops a chat that the hook
 * made, unless it has `storage` or `resume`.
 *
 * @example
 * const { messages, sendMessage } = useChat({ url: "/api/ai" });
 */
export function useChat<Metadata = Fields, Data = Fields>(
  source: ChatOptions<Metadata, Data> | ChatStore<Metadata, Data>,
): ChatSnapshot<Metadata, Data> & ChatActions<Metadata, Data> & { store: ChatStore<Metadata, Data> } {
  const store = useChatStore(source as ChatOptions) as unknown as ChatStore<Metadata, Data>;
  const { subscribe: _, getSnapshot: __, ...actions } = store;
  return { ...useChatSelector(store, whole), ...actions, store };
}
