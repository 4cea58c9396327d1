// Checks that the vendor mocks share. Each throws a `Refusal` for a request that the real API would reject.

/** The error with which a vendor rejects a request. */
export class Refusal extends Error {}

export function refuseIf(isInvalid, message: string) {
  if (isInvalid) throw new Refusal(message);
}

/** Yields a value and everything nested in it. */
export function* walk(value) {
  yield value;
  if (value && typeof value === "object") for (const inner of Object.values(value)) yield* walk(inner);
}

export function checkOnlyFields(object, ...fields: string[]) {
  for (const key of Object.keys(object)) refuseIf(!fields.includes(key), `${key}: Extra inputs are not permitted`);
}

export function checkNoLoneSurrogates(body) {
  for (const value of walk(body)) refuseIf(typeof value === "string" && !value.isWellFormed(), "Lone surrogate");
}

export function checkToolName(name: string) {
  refuseIf(!/^[\w-]{1,64}$/.test(name), `Invalid tool name ${name}`);
}

/** Checks a tool's JSON Schema against the rules of both OpenAI and Anthropic. */
export function toolSchema(schema) {
  refuseIf(schema.type !== "object" || !schema.properties, "A schema is an object with properties");
  for (const keyword of ["oneOf", "anyOf", "allOf", "enum", "const", "not", "$ref"]) {
    refuseIf(keyword in schema, `No ${keyword} at the top`);
  }
  for (const inner of walk(schema)) {
    refuseIf(Array.isArray(inner?.items) || typeof inner?.exclusiveMinimum === "boolean", "Not draft 2020-12");
    refuseIf(inner?.type === "array" && !inner.items, "Array schema missing items");
    if (typeof inner?.$ref !== "string") continue;
    const [, ...path] = inner.$ref.split("/");
    refuseIf(!path.reduce((node, key) => node?.[key], schema), `Unresolved ${inner.$ref}`);
  }
}

let serial = 0;
/** Returns a unique id: the prefix and six digits. */
export const createId = (prefix: string) => `${prefix}${`${++serial}`.padStart(6, "0")}`;
