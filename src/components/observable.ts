import { useReducer, useRef, useState } from "react";
import { useIsomorphicLayoutEffect } from "../markdown/use-before-paint.ts";
import { createListeners, type Listeners } from "../utils/listeners.ts";

/**
 * A box for a context value that changes with every token. The box keeps its identity, and notifies its readers itself.
 * If the context's own value changed, React would search the provider's whole subtree for readers on every update.
 */
export type Observable<Value> = Listeners & { value: Value };

/** Returns a stable box that holds the latest `value`, to give to a context's provider. */
export function useObservable<Value>(value: Value): Observable<Value> {
  const [observable] = useState(() => ({ ...createListeners(), value }));
  // Readers that render in this same pass see the new value at once. The others are notified before the paint.
  observable.value = value;
  useIsomorphicLayoutEffect(() => observable.emit(), [observable, value]);
  return observable;
}

/**
 * Returns the value in a box, and renders again when it changes. `useSyncExternalStore` would not do: it learns too late
 * that the current pass has already rendered the new value, and renders it a second time.
 */
export function useObservedValue<Value>(observable: Observable<Value>): Value;
export function useObservedValue<Value>(observable: Observable<Value> | undefined): Value | undefined;
export function useObservedValue<Value>(observable: Observable<Value> | undefined): Value | undefined {
  const [, forceRender] = useReducer((count: number) => count + 1, 0);
  const value = observable?.value;
  const renderedValue = useRef(value);
  useIsomorphicLayoutEffect(() => {
    renderedValue.current = value;
  });
  useIsomorphicLayoutEffect(() => {
    return observable?.subscribe(() => {
      if (observable.value !== renderedValue.current) forceRender();
    });
  }, [observable]);
  return value;
}
