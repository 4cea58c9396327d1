import { useMemo, useSyncExternalStore } from "react";
import { chatInternals } from "../chat/store.ts";
import type { ChatActions, ChatOptions, ChatSnapshot, ChatStore } from "../chat/types.ts";
import { useChatStore } from "./use-chat-store.ts";

/**
 * Reads one value from a chat, and renders again only when that value changes, by `Object.is`.
 *
 * @example
 * const count = useChatSelector(store, (chat) => chat.messages.length);
 */
export function useChatSelector<Value, Metadata = Record<string, unknown>, Data = Record<string, unknown>>(
  store: ChatStore<Metadata, Data>,
  selector: (chat: ChatSnapshot<Metadata, Data>) => Value,
): Value {
  const { getValue, getServerValue } = useMemo(() => {
    let cache: { snapshot: ChatSnapshot<Metadata, Data>; value: Value } | undefined;
    // The selector runs once per snapshot, so it may return a new object without causing endless renders.
    function select(snapshot: ChatSnapshot<Metadata, Data>): Value {
      if (!cache) {
        cache = { snapshot, value: selector(snapshot) };
      } else if (cache.snapshot !== snapshot) {
        cache.value = selector(snapshot);
        cache.snapshot = snapshot;
      }
      return cache.value;
    }
    const initialSnapshot = chatInternals.get(store)?.initial as ChatSnapshot<Metadata, Data> | undefined;
    return {
      getValue: () => select(store.getSnapshot()),
      getServerValue: () => select(initialSnapshot ?? store.getSnapshot()),
    };
  }, [store, selector]);
  return useSyncExternalStore(store.subscribe, getValue, getServerValue);
}

function selectAll<Snapshot>(snapshot: Snapshot): Snapshot {
  return snapshot;
}

/**
 * Returns the state and the actions of a chat, given options or a store from `createChat`. Unmounting stops the answer of a chat that
 * the hook created, unless it has `storage` or `resume`.
 *
 * @example
 * const { messages, sendMessage } = useChat({ url: "/api/ai" });
 */
export function useChat<Metadata = Record<string, unknown>, Data = Record<string, unknown>>(
  source: ChatOptions<Metadata, Data> | ChatStore<Metadata, Data>,
): ChatSnapshot<Metadata, Data> & ChatActions<Metadata, Data> & { store: ChatStore<Metadata, Data> } {
  const store = useChatStore(source as ChatOptions) as unknown as ChatStore<Metadata, Data>;
  const { subscribe: _subscribe, getSnapshot: _getSnapshot, ...actions } = store;
  return { ...useChatSelector(store, selectAll), ...actions, store };
}
