// `JSON.stringify` and `structuredClone` recurse, so one deeply nested value would keep its whole answer from being saved.

/** A message with a value this deep still fits within the nesting that a server accepts in a request. */
export const MAX_VALUE_DEPTH = 240;

/** Returns a value with null for each list or object below `MAX_VALUE_DEPTH`, or the value itself if it has none. */
export function limitDepth<Value>(value: Value): Value {
  return prune(value, []) as Value;
}

function prune(value: unknown, ancestors: object[]): unknown {
  // A circular reference is left for the storage to drop.
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || ancestors.includes(value))
    return value;
  if (ancestors.length === MAX_VALUE_DEPTH) return null;

  ancestors.push(value);
  const children: unknown[] = Array.isArray(value) ? value : Object.values(value);
  const pruned = children.map((child) => prune(child, ancestors));
  ancestors.pop();
  if (pruned.every((child, index) => Object.is(child, children[index]))) return value;
  return Array.isArray(value)
    ? pruned
    : Object.fromEntries(Object.keys(value).map((key, index) => [key, pruned[index]]));
}
