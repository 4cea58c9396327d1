import { useReducer, useRef, useState } from "react";
import { useIsomorphicLayoutEffect } from "../markdown/use-before-paint.ts";
import { createListeners, type Listeners } from "../utils/listeners.ts";

/**
 * A context value that keeps its identity while what it holds changes with every token. When a context's own value
 * changes, React searches all that is below the provider for readers: the whole answer, on every update.
 */
export type Observable<Value> = Listeners & { value: Value };

export function useObservable<Value>(value: Value): Observable<Value> {
  const [live] = useState(() => ({ ...createListeners(), value }));
  // Readers that render in this pass see it at once, and the others are told before the paint.
  live.value = value;
  useIsomorphicLayoutEffect(() => live.emit(), [live, value]);
  return live;
}

export function useObservedValue<Value>(live: Observable<Value>): Value;
export function useObservedValue<Value>(live: Observable<Value> | undefined): Value | undefined;
export function useObservedValue<Value>(live: Observable<Value> | undefined): Value | undefined {
  const [, renderAgain] = useReducer((count: number) => count + 1, 0);
  const rendered = useRef(live?.value);
  const value = live?.value;
  // Not useSyncExternalStore, which learns too late that this pass has shown the value, and renders it a second time.
  useIsomorphicLayoutEffect(() => void (rendered.current = value));
  useIsomorphicLayoutEffect(
    () => live?.subscribe(() => void (live.value === rendered.current || renderAgain())),
    [live],
  );
  return value;
}
