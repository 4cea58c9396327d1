import { useInsertionEffect, useState, useSyncExternalStore } from "react";
import {
  createStreamStore,
  type AIStreamOptions,
  type StreamActions,
  type StreamSnapshot,
} from "../chat/stream-store.ts";
import { useUnmount } from "./use-unmount.ts";

/**
 * Streams one answer at a time. Unmounting stops it.
 *
 * @example
 * const { text, start } = useAIStream({ url: "/api/ai" });
 */
export function useAIStream<Input = Record<string, unknown>>(
  options: AIStreamOptions,
): StreamSnapshot & StreamActions<Input> {
  const [{ latest, store, initialSnapshot }] = useState(() => createInstance<Input>(options));
  // Insertion effects run first, so even a child's layout effect starts an answer with this render's options.
  useInsertionEffect(() => {
    latest.options = options;
  });
  useUnmount(store.actions.stop);
  const snapshot = useSyncExternalStore(store.subscribe, store.getSnapshot, () => initialSnapshot);
  return { ...snapshot, ...store.actions };
}

/** Creates a store that reads its options from `latest`, which the hook updates on each render. */
function createInstance<Input>(options: AIStreamOptions) {
  const latest = { options };
  const store = createStreamStore<Input>(() => latest.options);
  return { latest, store, initialSnapshot: store.getSnapshot() };
}
