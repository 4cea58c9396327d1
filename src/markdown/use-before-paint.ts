import { useEffect, useLayoutEffect } from "react";

/** `useLayoutEffect`, without the warning that React 18 logs for it during server rendering. */
export const useIsomorphicLayoutEffect: typeof useEffect =
  typeof document === "undefined" ? useEffect : useLayoutEffect;
