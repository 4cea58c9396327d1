import { Validator } from "@cfworker/json-schema";
import { wholeSchema } from "./portable-schema.ts";
import { mapSubschemas, without, type Schema } from "./subschemas.ts";

const validators = new WeakMap<object, Validator>();

function isUsable(pattern: unknown): boolean {
  try {
    return !!new RegExp(String(pattern), "u");
  } catch {
    return false;
  }
}

/** Without the patterns that only other languages can compile, and with OpenAPI's `nullable` as a type. */
function forValidator(given: Schema): Schema {
  const schema = mapSubschemas(given, forValidator);
  if (schema.nullable === true && schema.type) schema.type = [schema.type, "null"].flat();
  return isUsable(schema.pattern) ? schema : without(schema, /^pattern$/);
}

/** What is wrong with a value by a JSON Schema, in words for a model. */
export function validateAgainstSchema(schema: object, value: unknown): string[] {
  let validator = validators.get(schema);
  if (!validator)
    validators.set(schema, (validator = new Validator(forValidator(wholeSchema(schema as Schema)), "2020-12")));
  return validator.validate(value).errors.map(({ instanceLocation, error }) => {
    const field = instanceLocation.slice(2).replaceAll("/", ".");
    return field ? `${field}: ${error}` : error;
  });
}
