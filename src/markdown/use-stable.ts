import { useRef } from "react";

function isSame(a: unknown, b: unknown, depth: number): boolean {
  if (a === b) return true;
  if (!depth || !a || !b || typeof a !== "object" || typeof b !== "object" || "$$typeof" in a) return false;
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length &&
    entries.every(([key, value]) => isSame(value, b[key as never], depth - 1))
  );
}

/** Keeps the identity of an object that is written inline, for as long as its fields, and theirs, stay the same. */
export function useStable<Value>(value: Value): Value {
  const kept = useRef(value);
  if (!isSame(kept.current, value, 3)) kept.current = value;
  return kept.current;
}
