import { isObject } from "../../utils/json.ts";
import { createUnion, getRequired, omitKeywords, resolveRef, type Schema } from "./subschemas.ts";

/** What all the recursive calls for one schema share. */
type FlattenContext = { root: Schema; remainingMerges: number };

/** The keywords that providers refuse at the top level of a tool's schema, and `type`, which is always set to "object". */
const TOP_LEVEL_OMITTED_KEYWORDS = ["$ref", "allOf", "anyOf", "oneOf", "enum", "const", "not", "type"];

/** Unions of references to unions grow exponentially, so the number of schemas that are merged is limited. */
const MAX_MERGES = 500;

/**
 * Merges a top-level `$ref`, intersection or union into one object schema, because providers accept nothing else for a
 * tool's arguments. A union becomes an object with the properties of all its variants, and a description of which belong
 * together. The schemas of the properties are not flattened.
 */
export function flattenToObject(schema: Schema): Schema {
  return flatten(schema, [], { root: schema, remainingMerges: MAX_MERGES });
}

/** `ancestors` are the schemas that are being flattened further up, which a recursive schema refers to again. */
function flatten(schema: Schema, ancestors: Schema[], context: FlattenContext): Schema {
  const ownKeywords = omitKeywords(schema, TOP_LEVEL_OMITTED_KEYWORDS);
  const refTarget = resolveRef(context.root, schema.$ref);
  const bases = flattenEach([refTarget, ...toList(schema.allOf)], ancestors, context);
  const variants = flattenEach([...toList(schema.anyOf), ...toList(schema.oneOf)], ancestors, context);

  // A value has to match every one of these.
  const members = [...bases];
  const union = mergeVariants(variants);
  if (union) members.push(union);
  members.push(ownKeywords);

  const descriptions = members.map(({ description }) => description).filter((text) => typeof text === "string");
  return {
    type: "object",
    // The other keywords of several bases could contradict each other, so only those of a single base are kept.
    ...(bases.length === 1 && bases[0]),
    ...ownKeywords,
    properties: mergeProperties(members, intersectSchemas),
    required: [...new Set(members.flatMap(getRequired))],
    // The schema's own description comes first.
    description: descriptions.reverse().join(" ") || undefined,
  };
}

/** Flattens those of the candidates that can describe an object. */
function flattenEach(candidates: unknown[], ancestors: Schema[], context: FlattenContext): Schema[] {
  const objectSchemas: Schema[] = [];
  for (const candidate of candidates) {
    if (context.remainingMerges === 0) break;
    if (!isObject(candidate) || ancestors.includes(candidate)) continue;
    context.remainingMerges--;
    if (allowsObjects(candidate)) objectSchemas.push(candidate);
  }
  return objectSchemas.map((schema) => flatten(schema, [...ancestors, schema], context));
}

function allowsObjects({ type }: Schema): boolean {
  return [type ?? "object"].flat().includes("object");
}

/** Merges the variants of a union. A property is required only if every variant requires it. */
function mergeVariants(variants: Schema[]): Schema | undefined {
  const [first] = variants;
  if (!first || variants.length === 1) return first;
  return {
    properties: mergeProperties(variants, createUnion),
    required: getRequired(first).filter((name) => variants.every((variant) => getRequired(variant).includes(name))),
    description: `Give one of these sets of fields: ${variants.map(describeVariant).join(" or ")}.`,
  };
}

/** Collects the properties of all the objects. `combine` makes one schema from all those given for a property. */
function mergeProperties(objects: Schema[], combine: (schemas: unknown[]) => unknown): Record<string, unknown> {
  const schemasByName = new Map<string, unknown[]>();
  for (const object of objects) {
    for (const [name, schema] of Object.entries(getProperties(object))) {
      const schemas = schemasByName.get(name);
      if (schemas) schemas.push(schema);
      else schemasByName.set(name, [schema]);
    }
  }
  return Object.fromEntries([...schemasByName].map(([name, schemas]) => [name, combine(schemas)]));
}

/** Approximates an intersection: where two schemas have the same keyword, the later one wins. */
function intersectSchemas(schemas: unknown[]): unknown {
  return schemas.length > 1 ? Object.assign({}, ...schemas) : schemas[0];
}

/** Describes a variant to the model, as in `{ kind: "circle", radius, label? }`. */
function describeVariant(variant: Schema): string {
  const required = new Set(getRequired(variant));
  const properties = getProperties(variant);
  const names = new Set([...Object.keys(properties), ...required]);
  const fields = [...names].map((name) => {
    const label = required.has(name) ? String(name) : `${String(name)}?`;
    const property = properties[String(name)];
    const constant = isObject(property) ? property.const : undefined;
    return constant === undefined ? label : `${label}: ${JSON.stringify(constant)}`;
  });
  const shape = `{ ${fields.join(", ")} }`;
  return typeof variant.description === "string" ? `${shape} (${variant.description})` : shape;
}

function getProperties({ properties }: Schema): Record<string, unknown> {
  return isObject(properties) ? properties : {};
}

function toList(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
