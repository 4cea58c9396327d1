// Helpers to read and transform JSON Schemas. None of them changes its argument.
import { isObject } from "../../utils/json.ts";

/** A JSON Schema of any draft. */
export type Schema = Record<string, unknown>;

/** The keywords whose value is a schema or a list of schemas. */
const SUBSCHEMA_KEYWORDS = new Set([
  "items",
  "prefixItems",
  "additionalItems",
  "additionalProperties",
  "unevaluatedItems",
  "unevaluatedProperties",
  "contains",
  "propertyNames",
  "anyOf",
  "oneOf",
  "allOf",
  "not",
  "if",
  "then",
  "else",
]);

/** The keywords whose value maps names to schemas. */
const SUBSCHEMA_MAP_KEYWORDS = new Set([
  "properties",
  "patternProperties",
  "dependentSchemas",
  "dependencies",
  "$defs",
  "definitions",
]);

/**
 * Returns a copy of a schema with `transform` applied to each schema directly inside it. Values that only look like
 * schemas, such as a `default` or a property that is named like a keyword, are not mistaken for one.
 */
export function mapSubschemas(schema: Schema, transform: (subschema: Schema) => Schema): Schema {
  // A subschema may also be `true` or `false`.
  const transformObject = (value: unknown) => (isObject(value) ? transform(value) : value);
  return mapValues(schema, (value, keyword) => {
    if (SUBSCHEMA_KEYWORDS.has(keyword)) {
      return Array.isArray(value) ? value.map(transformObject) : transformObject(value);
    }
    if (SUBSCHEMA_MAP_KEYWORDS.has(keyword) && isObject(value)) return mapValues(value, transformObject);
    return value;
  });
}

function mapValues(
  record: Record<string, unknown>,
  transform: (value: unknown, key: string) => unknown,
): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, transform(value, key)]));
}

/** Returns the schema in `root` that a local `$ref`, such as `#/$defs/Node`, points to. */
export function resolveRef(root: Schema, ref: unknown): Schema | undefined {
  if (typeof ref !== "string") return undefined;
  const [base, ...segments] = ref.split("/");
  if (base !== "#") return undefined;

  let target: unknown = root;
  for (const segment of segments) {
    const key = decodePointerSegment(segment);
    const container: Record<string, unknown> = Object(target);
    target = Object.hasOwn(container, key) ? container[key] : undefined;
  }
  return isObject(target) ? target : undefined;
}

/** Undoes the escapes of a URL and then those of a JSON Pointer. */
function decodePointerSegment(segment: string): string {
  return segment
    .replace(/(%[\da-f]{2})+/gi, decodePercentEscapes)
    .replaceAll("~1", "/")
    .replaceAll("~0", "~");
}

/** Unlike `decodeURIComponent`, this does not throw for bytes that are not UTF-8. */
function decodePercentEscapes(escapes: string): string {
  const bytes = Uint8Array.from(escapes.split("%").slice(1), (hex) => parseInt(hex, 16));
  return new TextDecoder().decode(bytes);
}

/** Returns a copy of a schema without these keywords, and without any whose value is `undefined`. */
export function omitKeywords(schema: Schema, keywords: string[]): Schema {
  return Object.fromEntries(
    Object.entries(schema).filter(([keyword, value]) => value !== undefined && !keywords.includes(keyword)),
  );
}

/** Returns the names of an object schema's required properties. */
export function getRequired({ required }: Schema): unknown[] {
  return Array.isArray(required) ? required : [];
}

/** Returns one schema that allows whatever any of these allows. Duplicates are dropped. */
export function createUnion(schemas: unknown[]): unknown {
  const schemasByJSON = new Map(schemas.map((schema) => [JSON.stringify(schema), schema]));
  const distinct = [...schemasByJSON.values()];
  if (distinct.length > 1) return { anyOf: distinct };
  return distinct[0] ?? {};
}
