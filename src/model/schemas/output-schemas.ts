// The schema of an answer, within what each provider takes. `withSchema` checks the answer against the whole of it.
import { mapSubschemas, type Schema } from "./subschemas.ts";

const NEVER_STRICT = ["allOf", "not", "if", "patternProperties", "propertyNames", "prefixItems", "uniqueItems"];
const BOUNDS = ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf", "maxItems", "uniqueItems"];
const TEXT_RULES = ["minLength", "maxLength", "pattern"];

/** Changes each schema, from the inside out. */
function everywhere(schema: Schema, change: (one: Schema) => Schema): Schema {
  const { oneOf, items, ...rest } = mapSubschemas(schema, (inner) => everywhere(inner, change));
  return change({
    ...rest,
    ...(!!oneOf && { anyOf: oneOf }),
    ...(!!items && { [Array.isArray(items) ? "prefixItems" : "items"]: items }),
  });
}

/** Moves rules into the description, where the model still reads them. */
function described(schema: Schema, rules: string[]): Schema {
  const moved = rules.filter((rule) => rule in schema).map((rule) => `${rule}: ${JSON.stringify(schema[rule])}`);
  const kept = Object.fromEntries(Object.entries(schema).filter(([key]) => !rules.includes(key)));
  return moved.length
    ? { ...kept, description: [schema.description, `{${moved.join(", ")}}`].filter(Boolean).join(" ") }
    : schema;
}

const closed = (schema: Schema) => (schema.properties ? { ...schema, additionalProperties: false } : schema);

/** Strict where the schema allows it. To make an optional field required would put nulls into the text. */
export function toOpenAIFormat(given: Schema): { name: string; schema: Schema; strict: boolean } {
  let strict = given.type === "object";
  const schema = everywhere(given, (one) => {
    const isAllRequired = Object.keys(one.properties ?? {}).every((key) =>
      (one.required as string[] | undefined)?.includes(key),
    );
    const isOpen = one.type === "object" && (!one.properties || !!one.additionalProperties);
    strict &&= isAllRequired && !isOpen && !NEVER_STRICT.some((rule) => rule in one);
    return isOpen ? one : closed(one);
  });
  return { name: "answer", schema, strict };
}

export const toChatResponseFormat = (schema: Schema): object => ({
  type: "json_schema",
  json_schema: toOpenAIFormat(schema),
});

export function toAnthropicSchema(schema: Schema): Schema {
  return everywhere(schema, (one) => ({
    ...described(one, [...BOUNDS, ...TEXT_RULES, "propertyNames", ...(Number(one.minItems) > 1 ? ["minItems"] : [])]),
    ...(one.type === "object" && { additionalProperties: false }),
  }));
}

export function toGeminiSchema(schema: Schema): Schema {
  return everywhere(schema, ({ const: only, ...one }) =>
    one.$ref
      ? { $ref: one.$ref, $defs: one.$defs, definitions: one.definitions }
      : described({ ...one, ...(only !== undefined && { enum: [only] }) }, [...TEXT_RULES, "allOf", "propertyNames"]),
  );
}
