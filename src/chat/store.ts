import { createActions } from "./actions.ts";
import { createEngine, type Engine } from "./engine.ts";
import type { ChatOptions, ChatSnapshot, ChatStore } from "./types.ts";

/** What the hooks and the components need of a store, beyond its public face. */
export type ChatInternals = { engine: Engine; getOptions: () => ChatOptions; initial: ChatSnapshot };

export const chatInternals: WeakMap<object, ChatInternals> = new WeakMap();

/** Touches nothing outside itself until it is subscribed to or used, so it can be made while rendering. */
export function createChatStore(getOptions: () => ChatOptions): ChatStore {
  const engine = createEngine(getOptions);
  const actions = createActions(engine, getOptions);
  // StrictMode runs an effect, unsubscribes everything, and runs the effect again, all in one task.
  let justSent: { key: string; rested: Promise<void>; again?: boolean }[] = [];

  const store: ChatStore = {
    ...actions,
    getSnapshot: engine.getSnapshot,
    subscribe(listener) {
      const leave = engine.subscribe(listener);
      return () => {
        leave();
        for (const sent of justSent) sent.again = true;
      };
    },
    sendMessage(input) {
      const key = typeof input === "string" ? input : (input.text ?? "");
      const first = justSent.find((sent) => sent.again && sent.key === key);
      const rested = first?.rested ?? actions.sendMessage(input);
      justSent.push({ key, rested });
      void Promise.resolve().then(() => (justSent = []));
      return rested;
    },
  };
  chatInternals.set(store, { engine, getOptions, initial: store.getSnapshot() });
  return store;
}
