import { toDraft2020 } from "./draft-2020.ts";
import { flattenToObject } from "./flatten.ts";
import type { Schema } from "./subschemas.ts";

const cache = new WeakMap<Schema, Schema>();

/**
 * Converts the JSON Schema of a tool's arguments to the form that every provider accepts: draft 2020-12, with a plain
 * object at the top level. The result may allow a little more than the original, so calls are still validated against
 * the original.
 */
export function toPortableSchema(schema: Schema): Schema {
  const cached = cache.get(schema);
  if (cached) return cached;

  const portable = toDraft2020(flattenToObject(schema), schema);
  cache.set(schema, portable);
  // `withTools` and the provider both convert a tool's schema, and the second conversion must change nothing.
  cache.set(portable, portable);
  return portable;
}
