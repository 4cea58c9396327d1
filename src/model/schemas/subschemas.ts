import { isObject } from "../../utils/json.ts";

export type Schema = Record<string, unknown>;

const HOLDS_SCHEMAS =
  /^(items|prefixItems|(additional|unevaluated)(Items|Properties)|contains|propertyNames|(any|one|all)Of|not|if|then|else)$/;
const HOLDS_SCHEMAS_BY_NAME = /^(properties|patternProperties|dependentSchemas|dependencies|\$defs|definitions)$/;

function mapValues<From, To>(
  record: Record<string, From>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

/** A copy with each schema directly inside it changed. A `default` or a property that is named like a keyword is not one. */
export function mapSubschemas(schema: Schema, change: (inner: Schema) => Schema): Schema {
  const one = (value: unknown) => (isObject(value) ? change(value) : value);
  return mapValues(schema, (value, key) => {
    if (HOLDS_SCHEMAS.test(key)) return Array.isArray(value) ? value.map(one) : one(value);
    return HOLDS_SCHEMAS_BY_NAME.test(key) && isObject(value) ? mapValues(value, one) : value;
  });
}

/** What a `$ref` such as `#/$defs/Node` points to in `root`. */
export function resolveRef(root: Schema, ref: unknown): Schema | undefined {
  if (typeof ref !== "string" || !/^#(\/|$)/.test(ref)) return undefined;
  let found: unknown = root;
  for (const step of ref.split("/").slice(1)) {
    const key = step
      .replace(/(%[\da-f]{2})+/gi, decode)
      .replaceAll("~1", "/")
      .replaceAll("~0", "~");
    found = Object.hasOwn(Object(found), key) ? (found as Schema)[key] : undefined;
  }
  return isObject(found) ? found : undefined;
}

function decode(escaped: string): string {
  return new TextDecoder().decode(Uint8Array.from(escaped.split("%").slice(1), (hex) => parseInt(hex, 16)));
}

export function without(schema: Schema, keywords: RegExp): Schema {
  return Object.fromEntries(
    Object.entries(schema).filter(([key, value]) => value !== undefined && !keywords.test(key)),
  );
}

export function schemasIn(list: unknown): Schema[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}

/** One schema that allows what any of these does. */
export function anyOf(schemas: unknown[]): unknown {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {});
}
