import { useState, useSyncExternalStore } from "react";
import { useBeforePaint } from "../markdown/use-before-paint.ts";
import { createListeners, type Listeners } from "../state/listeners.ts";

/**
 * A context value that keeps its identity while what it holds changes with every token. When a context's own value
 * changes, React searches all that is below the provider for readers: the whole answer, on every update.
 */
export type Live<Value> = Listeners & { value: Value };

export function useLive<Value>(value: Value): Live<Value> {
  const [live] = useState(() => ({ ...createListeners(), value }));
  // Readers that render in this pass see it at once, and the others are told before the paint.
  live.value = value;
  useBeforePaint(() => live.emit(), [live, value]);
  return live;
}

const never = () => () => {};

export function useValueOf<Value>(live: Live<Value>): Value;
export function useValueOf<Value>(live: Live<Value> | undefined): Value | undefined;
export function useValueOf<Value>(live: Live<Value> | undefined): Value | undefined {
  const read = () => live?.value;
  return useSyncExternalStore(live?.subscribe ?? never, read, read);
}
