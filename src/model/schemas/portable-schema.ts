import { isObject } from "../../utils/json.ts";
import { anyOf, mapSubschemas, resolveRef, schemasIn, without, type Schema } from "./subschemas.ts";

const REFUSED_AT_THE_TOP = /^(\$ref|(all|any|one)Of|enum|const|not|type)$/;
const ONLY_FOR_REFS = /^(\$schema|\$?id|\$defs|definitions)$/;

// Unions of references to unions can multiply without end.
const MOST_FOLDS = 500;

const made = new WeakMap<Schema, Schema>();

/**
 * A tool's schema in the form that every provider takes: draft 2020-12, with a plain object at its top. It may allow a
 * little more than the original, which still has the last word on a call.
 */
export function toPortableSchema(given: Schema): Schema {
  let schema = made.get(given);
  if (!schema) {
    schema = toDraft2020(toObject(given, given, [], { left: MOST_FOLDS }), given);
    made.set(given, schema).set(schema, schema);
  }
  return schema;
}

/** The same schema in draft 2020-12, with nothing folded. */
export function wholeSchema(given: Schema): Schema {
  return toDraft2020(given, given);
}

const propertiesOf = ({ properties }: Schema) => (isObject(properties) ? properties : {});
const requiredOf = ({ required }: Schema): unknown[] => (Array.isArray(required) ? required : []);

/** Folds a `$ref`, an intersection or a union into the one object that they describe. */
function toObject(schema: Schema, root: Schema, path: Schema[], folds: { left: number }): Schema {
  const { $ref, allOf, anyOf: any, oneOf } = schema;
  const own = without(schema, REFUSED_AT_THE_TOP);
  const fold = (inner: Schema[]) =>
    inner
      .filter((one) => !path.includes(one) && folds.left-- > 0 && [one.type ?? "object"].flat().includes("object"))
      .map((one) => toObject(one, root, [...path, one], folds));
  const all = fold([...schemasIn([resolveRef(root, $ref)]), ...schemasIn(allOf)]);
  const ways = fold([...schemasIn(any), ...schemasIn(oneOf)]);
  const parts = [...all, ...(ways.length ? [eitherOf(ways)] : []), own];
  const required = [...new Set(parts.flatMap(requiredOf))];
  const description = parts.flatMap((part) => (typeof part.description === "string" ? part.description : [])).reverse();
  return {
    type: "object",
    ...(all.length === 1 && all[0]),
    ...own,
    properties: Object.fromEntries(
      [...fieldsOf(parts)].map(([name, schemas]) => [
        name,
        schemas.length > 1 ? Object.assign({}, ...schemas) : schemas[0],
      ]),
    ),
    required,
    description: description.join(" ") || undefined,
  };
}

/** What each of these objects says of each field. */
function fieldsOf(objects: Schema[]): Map<string, unknown[]> {
  const fields = new Map<string, unknown[]>();
  for (const [name, schema] of objects.flatMap((object) => Object.entries(propertiesOf(object)))) {
    (fields.get(name) ?? fields.set(name, []).get(name)!).push(schema);
  }
  return fields;
}

/** An object with the fields of all these, and a description of which go together. */
function eitherOf(ways: Schema[]): Schema {
  if (ways.length === 1) return ways[0]!;
  return {
    properties: Object.fromEntries([...fieldsOf(ways)].map(([name, schemas]) => [name, anyOf(schemas)])),
    required: requiredOf(ways[0]!).filter((name) => ways.every((way) => requiredOf(way).includes(name))),
    description: `Give one of these sets of fields: ${ways.map(describeWay).join(" or ")}.`,
  };
}

function describeWay(way: Schema): string {
  const required = new Set(requiredOf(way));
  const properties = propertiesOf(way);
  const fields = [...new Set([...Object.keys(properties), ...required])].map((name) => {
    const fixed: unknown = Object(properties[String(name)]).const;
    return `${String(name)}${required.has(name) ? "" : "?"}${fixed === undefined ? "" : `: ${JSON.stringify(fixed)}`}`;
  });
  return `{ ${fields.join(", ")} }${typeof way.description === "string" ? ` (${way.description})` : ""}`;
}

/** Rewrites the words of older drafts. All that a `$ref` points to moves to `$defs`, since its old path may be gone. */
function toDraft2020(top: Schema, root: Schema): Schema {
  const names = new Map<Schema, string>();
  const taken = new Set<string>();

  function refTo(ref: unknown): string | undefined {
    const target = resolveRef(root, ref);
    if (!target) return undefined;
    if (!names.has(target)) {
      const wanted = /\w*$/.exec(String(ref).slice(-64))![0] || "root";
      const name = taken.has(wanted) ? `${wanted}_${taken.size}` : wanted;
      taken.add(name);
      names.set(target, name);
    }
    return `#/$defs/${names.get(target)}`;
  }

  function convert(given: Schema): Schema {
    const schema = mapSubschemas(without(given, ONLY_FOR_REFS), convert);
    schema.$ref = refTo(given.$ref);
    // Draft 3 has a flag here.
    if (!requiredOf(schema).length) schema.required = undefined;
    return without(withNumberBounds(withItems(schema)), /^additionalItems$/);
  }

  const schema = convert(top);
  const $defs: [string, Schema][] = [];
  // The loop also visits what it adds.
  for (const [target, name] of names) $defs.push([name, convert(target)]);
  return $defs.length ? { ...schema, $defs: Object.fromEntries($defs) } : schema;
}

/** A tuple is `prefixItems`, and every array has `items`, which OpenAI asks for. */
function withItems(schema: Schema): Schema {
  const isOldTuple = Array.isArray(schema.items);
  const prefix = isOldTuple ? schema.items : schema.prefixItems;
  const rest = isOldTuple ? schema.additionalItems : schema.items;
  if (!Array.isArray(prefix)) {
    return [schema.type].flat().includes("array") && !isObject(rest) ? { ...schema, items: {} } : schema;
  }
  return {
    ...schema,
    prefixItems: prefix.length ? prefix : undefined,
    // Tuples inside tuples would be copied at each level.
    items: isObject(rest) ? rest : JSON.stringify(prefix).includes('"prefixItems"') ? {} : anyOf(prefix),
    ...(rest === false && { maxItems: prefix.length }),
  };
}

/** In draft 4, and so in OpenAPI 3.0, an exclusive bound is a flag beside the number. */
function withNumberBounds(schema: Schema): Schema {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum } = schema;
  return {
    ...schema,
    ...(exclusiveMinimum === true && { exclusiveMinimum: minimum, minimum: undefined }),
    ...(exclusiveMaximum === true && { exclusiveMaximum: maximum, maximum: undefined }),
    ...(exclusiveMinimum === false && { exclusiveMinimum: undefined }),
    ...(exclusiveMaximum === false && { exclusiveMaximum: undefined }),
  };
}
