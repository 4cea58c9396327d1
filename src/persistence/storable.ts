// An app can put anything into a message, such as a function in its metadata. These functions keep that from failing a save.

/** Like `JSON.stringify`, but it drops circular references and writes a bigint as text. */
export function stringifyLoosely(value: unknown): string {
  const ancestors: unknown[] = [];
  return JSON.stringify(value, function (this: unknown, _key, field: unknown) {
    if (typeof field === "bigint") return String(field);
    if (typeof field !== "object" || field === null) return field;
    // `this` is the object that holds the field, so anything after it in the list has been left behind.
    ancestors.length = ancestors.indexOf(this) + 1;
    if (ancestors.includes(field)) return undefined;
    ancestors.push(field);
    return field;
  });
}

/** Returns the value itself if any storage can hold it, and otherwise a copy without what cannot be stored. */
export function toStorable<Value>(value: Value): Value {
  try {
    JSON.stringify(value);
    globalThis.structuredClone?.(value);
    return value;
  } catch {
    return JSON.parse(stringifyLoosely(value)) as Value;
  }
}
