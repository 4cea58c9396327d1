import { useInsertionEffect, useState } from "react";

/**
 * Calls `onUnmount` when the component unmounts for good: not on StrictMode's simulated unmount, and not when an
 * Activity hides it. Only the callback from the first render is used.
 */
export function useUnmount(onUnmount: () => void): void {
  const [firstCallback] = useState(() => onUnmount);
  // An insertion effect is the only kind that survives both. It may not update state, so it defers to a microtask.
  useInsertionEffect(() => () => queueMicrotask(firstCallback), [firstCallback]);
}
