import { useInsertionEffect, useState } from "react";

/** Calls the first `onUnmount` it was given when the component really goes: not when StrictMode pretends, or an Activity hides it. */
export function useUnmount(onUnmount: () => void): void {
  const [first] = useState(() => onUnmount);
  // Only this kind of effect outlasts both. It may not update anything itself.
  useInsertionEffect(() => () => queueMicrotask(first), [first]);
}
