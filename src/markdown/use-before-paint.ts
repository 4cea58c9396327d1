import { useEffect, useLayoutEffect } from "react";

/** `useLayoutEffect`, without React 18's warning on a server. */
export const useIsomorphicLayoutEffect: typeof useEffect =
  typeof document === "undefined" ? useEffect : useLayoutEffect;
