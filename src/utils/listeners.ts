/** Calls one of the app's callbacks, and logs what it throws. A bug in a callback must not end an answer. */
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

/** A minimal event emitter. A listener that throws does not keep the others from being called. */
export type Listeners<Value = void> = {
  /** Adds a listener, and returns the function that removes it. */
  subscribe: (listener: (value: Value) => void) => () => void;
  emit: (value: Value) => void;
  /** The current listeners, for checking whether there are any. */
  all: Set<unknown>;
};

export function createListeners<Value = void>(): Listeners<Value> {
  const listeners = new Set<(value: Value) => void>();
  return {
    all: listeners,
    emit(value) {
      for (const listener of listeners) callSafely(listener, value);
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => {
        listeners.delete(listener);
      };
    },
  };
}
