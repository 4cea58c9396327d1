import { createActions } from "./actions.ts";
import { ChatEngine } from "./engine.ts";
import type { ChatOptions, ChatSnapshot, ChatStore } from "./types.ts";

/** What the hooks and components need from a store besides its public methods. */
export type ChatInternals = {
  engine: ChatEngine;
  getOptions: () => ChatOptions;
  /** The first snapshot, for server rendering and hydration. */
  initial: ChatSnapshot;
};

/** The internals of each store that this package created. A store that an app has wrapped or mocked has none. */
export const chatInternals: WeakMap<object, ChatInternals> = new WeakMap();

/** A call to `sendMessage` since the last microtask. */
type RecentSend = { text: string; id: string | undefined; promise: Promise<void>; wasUnsubscribedSince: boolean };

/**
 * Creates a chat's public store, and the engine behind it. This has no side effects until the store is subscribed to or
 * used, so it can be called while rendering.
 */
export function createChatStore(getOptions: () => ChatOptions): { store: ChatStore; engine: ChatEngine } {
  const engine = new ChatEngine(getOptions);
  const actions = createActions(engine);
  // StrictMode runs an effect, unsubscribes everything and runs the effect again, all synchronously. So the same text,
  // sent before and after an unsubscribe, is one message that an effect sent twice, unless their ids differ.
  let recentSends: RecentSend[] = [];

  const store: ChatStore = {
    ...actions,
    getSnapshot: () => engine.getSnapshot(),
    subscribe(listener) {
      const unsubscribe = engine.subscribe(listener);
      return () => {
        unsubscribe();
        for (const send of recentSends) send.wasUnsubscribedSince = true;
      };
    },
    sendMessage(input) {
      const { text = "", id } = typeof input === "string" ? { text: input } : input;
      const original = recentSends.find((send) => send.wasUnsubscribedSince && send.text === text && send.id === id);
      const promise = original ? original.promise : actions.sendMessage(input);
      recentSends.push({ text, id, promise, wasUnsubscribedSince: false });
      void Promise.resolve().then(() => {
        recentSends = [];
      });
      return promise;
    },
  };
  chatInternals.set(store, { engine, getOptions, initial: store.getSnapshot() });
  return { store, engine };
}
