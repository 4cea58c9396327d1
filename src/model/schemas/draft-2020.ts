import { isObject } from "../../utils/json.ts";
import { createUnion, getRequired, mapSubschemas, omitKeywords, resolveRef, type Schema } from "./subschemas.ts";

/** These keywords serve only to resolve references, and all references are rewritten. */
const REFERENCE_KEYWORDS = ["$schema", "$id", "id", "$defs", "definitions"];
const MAX_DEFINITION_NAME_LENGTH = 64;

/**
 * Converts a JSON Schema of an older draft, or of OpenAPI 3.0, to draft 2020-12. The target of every `$ref` is copied to
 * `$defs`, because its old path may not survive the conversion. A `$ref` that cannot be resolved in `root` is dropped.
 */
export function toDraft2020(schema: Schema, root: Schema = schema): Schema {
  const namesByTarget = new Map<Schema, string>();
  const usedNames = new Set<string>();

  function rewriteRef(ref: unknown): string | undefined {
    const target = resolveRef(root, ref);
    if (!target) return undefined;
    let name = namesByTarget.get(target);
    if (!name) {
      name = suggestDefinitionName(String(ref));
      if (usedNames.has(name)) name = `${name}_${usedNames.size}`;
      usedNames.add(name);
      namesByTarget.set(target, name);
    }
    return `#/$defs/${name}`;
  }

  function convert(original: Schema): Schema {
    const converted = mapSubschemas(omitKeywords(original, REFERENCE_KEYWORDS), convert);
    converted.$ref = rewriteRef(original.$ref);
    // This drops an empty list, and draft 3's `required: true`.
    if (getRequired(converted).length === 0) converted.required = undefined;
    // `omitKeywords` also removes the keywords that these steps have set to `undefined`.
    return omitKeywords(convertExclusiveBounds(convertItems(converted)), ["additionalItems"]);
  }

  const result = convert(schema);
  const definitions: [string, Schema][] = [];
  // Converting a target can add more targets to the map, and the loop visits those too.
  for (const [target, name] of namesByTarget) definitions.push([name, convert(target)]);
  return definitions.length > 0 ? { ...result, $defs: Object.fromEntries(definitions) } : result;
}

/** Returns the last word of a reference, or "root" for one such as `#` that does not end in a word. */
function suggestDefinitionName(ref: string): string {
  const lastWord = /\w+$/.exec(ref.slice(-MAX_DEFINITION_NAME_LENGTH));
  return lastWord ? lastWord[0] : "root";
}

/** Moves a tuple's elements to `prefixItems`, and gives every array `items`, which OpenAI requires. */
function convertItems(schema: Schema): Schema {
  const isOldStyleTuple = Array.isArray(schema.items);
  const tupleItems = isOldStyleTuple ? schema.items : schema.prefixItems;
  const restItems = isOldStyleTuple ? schema.additionalItems : schema.items;

  if (!Array.isArray(tupleItems)) {
    const isArray = [schema.type].flat().includes("array");
    return isArray && !isObject(restItems) ? { ...schema, items: {} } : schema;
  }
  return {
    ...schema,
    prefixItems: tupleItems.length > 0 ? tupleItems : undefined,
    items: isObject(restItems) ? restItems : createItemsForTuple(tupleItems),
    ...(restItems === false && { maxItems: tupleItems.length }),
  };
}

/** Returns an `items` schema that every element of the tuple matches. */
function createItemsForTuple(tupleItems: unknown[]): unknown {
  // A union repeats the elements, so nested tuples would double in size at each level.
  const hasNestedTuple = JSON.stringify(tupleItems).includes('"prefixItems"');
  return hasNestedTuple ? {} : createUnion(tupleItems);
}

/** In draft 4, and therefore in OpenAPI 3.0, an exclusive bound is a boolean next to `minimum` or `maximum`. */
function convertExclusiveBounds(schema: Schema): Schema {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum } = schema;
  return {
    ...schema,
    ...(exclusiveMinimum === true && { exclusiveMinimum: minimum, minimum: undefined }),
    ...(exclusiveMaximum === true && { exclusiveMaximum: maximum, maximum: undefined }),
    ...(exclusiveMinimum === false && { exclusiveMinimum: undefined }),
    ...(exclusiveMaximum === false && { exclusiveMaximum: undefined }),
  };
}
