import { useRef } from "react";

const MAX_COMPARED_DEPTH = 3;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

/** Compares objects and arrays by their entries down to `depth` levels, and anything deeper by identity. */
function isDeepEqual(a: unknown, b: unknown, depth: number): boolean {
  if (a === b) return true;
  if (depth === 0 || !isObject(a) || !isObject(b)) return false;
  // React elements, and components from `memo` or `forwardRef`, are objects whose identity matters.
  if ("$$typeof" in a) return false;
  const keys = Object.keys(a);
  if (keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => isDeepEqual(a[key], b[key], depth - 1));
}

/**
 * Returns the previous value for as long as the new one has equal content. An object that is written inline in JSX
 * then keeps its identity, and does not make memoised components render again.
 */
export function useStable<Value>(value: Value): Value {
  const stableRef = useRef(value);
  if (!isDeepEqual(stableRef.current, value, MAX_COMPARED_DEPTH)) stableRef.current = value;
  return stableRef.current;
}
