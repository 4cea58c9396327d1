// Adapts the JSON Schema of a structured answer to the subset that each provider accepts. Nothing is lost by loosening it
// here, because `withSchema` validates the answer against the original.
import { getRequired, mapSubschemas, type Schema } from "./subschemas.ts";

const STRING_CONSTRAINTS = ["minLength", "maxLength", "pattern"];
const OPENAI_NON_STRICT_KEYWORDS = [
  "allOf",
  "not",
  "if",
  "patternProperties",
  "propertyNames",
  "prefixItems",
  "uniqueItems",
];
const ANTHROPIC_UNSUPPORTED_KEYWORDS = [
  "minimum",
  "maximum",
  "exclusiveMinimum",
  "exclusiveMaximum",
  "multipleOf",
  "maxItems",
  "uniqueItems",
  ...STRING_CONSTRAINTS,
  "propertyNames",
];
const GEMINI_UNSUPPORTED_KEYWORDS = [...STRING_CONSTRAINTS, "allOf", "propertyNames"];

/**
 * Returns OpenAI's `json_schema` format, in strict mode if the schema allows that. Optional properties rule it out: they
 * could be made required and nullable, but the model would then write nulls that the original schema rejects.
 */
export function toOpenAIFormat(original: Schema): { name: string; schema: Schema; strict: boolean } {
  let strict = original.type === "object";
  const schema = transformDeep(original, (subschema) => {
    if (!supportsStrictMode(subschema)) strict = false;
    const canBeClosed = subschema.properties && !allowsUnlistedProperties(subschema);
    return canBeClosed ? { ...subschema, additionalProperties: false } : subschema;
  });
  return { name: "answer", schema, strict };
}

/** Returns the `response_format` of a Chat Completions request. */
export function toChatResponseFormat(schema: Schema): object {
  return { type: "json_schema", json_schema: toOpenAIFormat(schema) };
}

/** Returns the schema for Anthropic, which accepts few constraints and only objects without additional properties. */
export function toAnthropicSchema(schema: Schema): Schema {
  return transformDeep(schema, (subschema) => {
    const unsupported = [...ANTHROPIC_UNSUPPORTED_KEYWORDS];
    // Anthropic accepts a `minItems` of 0 or 1 only.
    if (Number(subschema.minItems) > 1) unsupported.push("minItems");
    const adapted = moveToDescription(subschema, unsupported);
    return subschema.type === "object" ? { ...adapted, additionalProperties: false } : adapted;
  });
}

/** Returns the schema for Gemini, which has no `const` and accepts no constraints next to a `$ref`. */
export function toGeminiSchema(schema: Schema): Schema {
  return transformDeep(schema, ({ const: constant, ...subschema }) => {
    const { $ref, $defs, definitions } = subschema;
    if ($ref) return { $ref, $defs, definitions };
    if (constant !== undefined) subschema.enum = [constant];
    return moveToDescription(subschema, GEMINI_UNSUPPORTED_KEYWORDS);
  });
}

/**
 * Applies `transform` to a schema and to all its subschemas, innermost first. It also makes the changes that every
 * provider needs: `oneOf` becomes `anyOf`, and a tuple's `items` become `prefixItems`.
 */
function transformDeep(schema: Schema, transform: (subschema: Schema) => Schema): Schema {
  const { oneOf, items, ...normalized } = mapSubschemas(schema, (subschema) => transformDeep(subschema, transform));
  if (oneOf) normalized.anyOf = oneOf;
  if (Array.isArray(items)) normalized.prefixItems = items;
  else if (items) normalized.items = items;
  return transform(normalized);
}

/** Removes keywords that a provider refuses and appends them to the description, where the model still reads them. */
function moveToDescription(schema: Schema, keywords: string[]): Schema {
  const present = keywords.filter((keyword) => keyword in schema);
  if (present.length === 0) return schema;
  const constraints = present.map((keyword) => `${keyword}: ${JSON.stringify(schema[keyword])}`).join(", ");
  const remaining = Object.fromEntries(Object.entries(schema).filter(([keyword]) => !present.includes(keyword)));
  return { ...remaining, description: [schema.description, `{${constraints}}`].filter(Boolean).join(" ") };
}

/** Checks one schema against the rules of OpenAI's strict mode, without its subschemas. */
function supportsStrictMode(schema: Schema): boolean {
  const required = getRequired(schema);
  const hasOptionalProperty = Object.keys(schema.properties ?? {}).some((name) => !required.includes(name));
  const hasUnsupportedKeyword = OPENAI_NON_STRICT_KEYWORDS.some((keyword) => keyword in schema);
  return !hasOptionalProperty && !hasUnsupportedKeyword && !allowsUnlistedProperties(schema);
}

/** Whether an object is meant to have properties that its schema does not list, as a record is. */
function allowsUnlistedProperties(schema: Schema): boolean {
  return schema.type === "object" && (!schema.properties || Boolean(schema.additionalProperties));
}
