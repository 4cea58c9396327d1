/** `JSON.parse`, with `undefined` for text that is not JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A value as it will be once it has been sent or stored. Throws if JSON cannot hold it. */
export function cloneAsJSON(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value) ?? "null");
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A value of which only the start may have come. */
export type DeepPartial<Value> = Value extends (infer Item)[]
  ? DeepPartial<Item>[]
  : Value extends object
    ? { [Key in keyof Value]?: DeepPartial<Value[Key]> }
    : Value;
