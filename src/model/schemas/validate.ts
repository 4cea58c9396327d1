import { Validator } from "@cfworker/json-schema";
import { toDraft2020 } from "./draft-2020.ts";
import { mapSubschemas, omitKeywords, type Schema } from "./subschemas.ts";

const validators = new WeakMap<object, Validator>();

/**
 * Validates a value, such as a tool call's arguments, against a JSON Schema of any draft. Returns one message for each
 * problem, worded so that a model can correct its call.
 */
export function validateAgainstSchema(schema: object, value: unknown): string[] {
  const { errors } = getValidator(schema).validate(value);
  return errors.map(({ instanceLocation, error }) => {
    // The location is a pointer such as "#/stops/0/city", or "#" for the value itself.
    const field = instanceLocation.slice("#/".length).replaceAll("/", ".");
    return field ? `${field}: ${error}` : error;
  });
}

function getValidator(schema: object): Validator {
  let validator = validators.get(schema);
  if (!validator) {
    validator = new Validator(adaptForValidator(toDraft2020(schema as Schema)), "2020-12");
    validators.set(schema, validator);
  }
  return validator;
}

/** Turns OpenAPI's `nullable` into a type, and drops patterns that only other languages can compile. */
function adaptForValidator(original: Schema): Schema {
  const schema = mapSubschemas(original, adaptForValidator);
  if (schema.nullable === true && schema.type) schema.type = [schema.type, "null"].flat();
  return canCompile(schema.pattern) ? schema : omitKeywords(schema, ["pattern"]);
}

function canCompile(pattern: unknown): boolean {
  try {
    new RegExp(String(pattern), "u");
    return true;
  } catch {
    return false;
  }
}
