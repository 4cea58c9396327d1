/** JSON of any value. A loop in it is cut, and a bigint becomes text. */
export function looseJSON(value: unknown): string {
  const ancestors: unknown[] = [];
  return JSON.stringify(value, function (this: unknown, _, field: unknown) {
    if (typeof field === "bigint") return `${field}`;
    if (typeof field !== "object" || field === null) return field;
    ancestors.length = ancestors.indexOf(this) + 1;
    if (ancestors.includes(field)) return undefined;
    ancestors.push(field);
    return field;
  });
}

/** The value itself if any storage can hold it, and otherwise a copy without what cannot be stored, such as a function. */
export function storable<Value>(value: Value): Value {
  try {
    JSON.stringify(value);
    globalThis.structuredClone?.(value);
    return value;
  } catch {
    return JSON.parse(looseJSON(value)) as Value;
  }
}
