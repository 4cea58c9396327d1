import { useEffect, useRef } from "react";

/** Calls the first `onUnmount` it was given when the component really goes, and not when StrictMode pretends. */
export function useUnmount(onUnmount: () => void): void {
  const { current } = useRef({ onUnmount, mounted: false });
  useEffect(() => {
    current.mounted = true;
    return () => {
      current.mounted = false;
      void Promise.resolve().then(() => current.mounted || current.onUnmount());
    };
  }, [current]);
}
