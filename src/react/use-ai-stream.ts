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
  const [{ latest, store, initial }] = useState(() => {
    const holder = { options };
    const made = createStreamStore<Input>(() => holder.options);
    return { latest: holder, store: made, initial: made.getSnapshot() };
  });
  // The earliest effect, so that even a child's layout effect starts with this render's options.
  useInsertionEffect(() => void (latest.options = options));
  useUnmount(store.actions.stop);
  return { ...useSyncExternalStore(store.subscribe, store.getSnapshot, () => initial), ...store.actions };
}
