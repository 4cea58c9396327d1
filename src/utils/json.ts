/** Like `JSON.parse`, but returns `undefined` for invalid JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Returns a copy of a value as it would be after being sent or stored. Throws if it cannot be serialized. */
export function cloneAsJSON(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value) ?? "null");
}

/** Whether a value is an object other than null or an array. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A value that is still streaming, so that any field at any depth may be missing. */
export type DeepPartial<Value> = Value extends (infer Item)[]
  ? DeepPartial<Item>[]
  : Value extends object
    ? { [Key in keyof Value]?: DeepPartial<Value[Key]> }
    : Value;
