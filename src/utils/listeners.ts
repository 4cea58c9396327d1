/** Calls the app's code, whose faults must not end an answer. */
export function callSafely<Args extends unknown[]>(
  callback: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  try {
    callback?.(...args);
  } catch (thrown) {
    console.error(thrown);
  }
}

export type Listeners<Value = void> = {
  subscribe: (listener: (value: Value) => void) => () => void;
  emit: (value: Value) => void;
  all: Set<unknown>;
};

export function createListeners<Value = void>(): Listeners<Value> {
  const all = new Set<(value: Value) => void>();
  return {
    all,
    emit: (value) => all.forEach((listener) => callSafely(listener, value)),
    subscribe(listener) {
      all.add(listener);
      return () => void all.delete(listener);
    },
  };
}
