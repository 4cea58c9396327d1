/** A request that a vendor would refuse, in that vendor's words. */
export class Refusal extends Error {}

export function refuseIf(broken, message: string) {
  if (broken) throw new Refusal(message);
}

export function* walk(value) {
  yield value;
  if (value && typeof value === "object") for (const inner of Object.values(value)) yield* walk(inner);
}

export function onlyFields(object, ...fields: string[]) {
  for (const key of Object.keys(object)) refuseIf(!fields.includes(key), `${key}: Extra inputs are not permitted`);
}

export function wholeCharacters(body) {
  for (const value of walk(body)) refuseIf(typeof value === "string" && !value.isWellFormed(), "Lone surrogate");
}

export function toolName(name: string) {
  refuseIf(!/^[\w-]{1,64}$/.test(name), `Invalid tool name ${name}`);
}

/** The rules of OpenAI and Anthropic together. */
export function toolSchema(schema) {
  refuseIf(schema.type !== "object" || !schema.properties, "A schema is an object with properties");
  for (const word of ["oneOf", "anyOf", "allOf", "enum", "const", "not", "$ref"]) {
    refuseIf(word in schema, `No ${word} at the top`);
  }
  for (const inner of walk(schema)) {
    refuseIf(Array.isArray(inner?.items) || typeof inner?.exclusiveMinimum === "boolean", "Not draft 2020-12");
    refuseIf(inner?.type === "array" && !inner.items, "Array schema missing items");
    if (typeof inner?.$ref !== "string") continue;
    const [, ...path] = inner.$ref.split("/");
    refuseIf(!path.reduce((at, key) => at?.[key], schema), `Unresolved ${inner.$ref}`);
  }
}

let serial = 0;
export const fresh = (prefix: string) => `${prefix}${`${++serial}`.padStart(6, "0")}`;
