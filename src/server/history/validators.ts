// Small building blocks for checking the shape of JSON. Each validator throws an error that names the invalid field.
import { throwInvalidField, throwOverLimit, validateObject, validateString } from "../../model/validate-messages.ts";
import { MAX_ID_LENGTH } from "./limits.ts";

export type Validator = (value: unknown, field: string) => unknown;

const MAX_LIST_LENGTH = 50_000;

export function id(value: unknown, field: string): void {
  if (validateString(value, field).length > MAX_ID_LENGTH)
    throwInvalidField(field, `at most ${MAX_ID_LENGTH} characters`);
}

export function count(value: unknown, field: string): void {
  if (!Number.isSafeInteger(value) || Number(value) < 0) throwInvalidField(field, "a whole number");
}

export function time(value: unknown, field: string): void {
  if (!Number.isFinite(value)) throwInvalidField(field, "a time in milliseconds");
}

export function optional(validate: Validator): Validator {
  return (value, field) => {
    if (value !== undefined) validate(value, field);
  };
}

/** Allows null as well as undefined. */
export function nullable(validate: Validator): Validator {
  return (value, field) => {
    if (value !== undefined && value !== null) validate(value, field);
  };
}

export function oneOf(...allowed: string[]): Validator {
  return (value, field) => {
    if (typeof value !== "string" || !allowed.includes(value)) throwInvalidField(field, `one of ${allowed.join(", ")}`);
  };
}

/** Checks the named fields of an object. It may have others. */
export function fields(validators: Record<string, Validator>): Validator {
  return (value, field) => {
    const object = validateObject(value, field);
    for (const [name, validate] of Object.entries(validators)) validate(object[name], `${field}.${name}`);
  };
}

export function listOf(validate: Validator, maxLength: number = MAX_LIST_LENGTH): Validator {
  return (value, field) => {
    if (!Array.isArray(value)) throwInvalidField(field, "a list");
    if (value.length > maxLength) throwOverLimit(field, `${maxLength} items`);
    value.forEach((item, index) => validate(item, `${field}[${index}]`));
  };
}

export function pair(validateFirst: Validator, validateSecond: Validator): Validator {
  return (value, field) => {
    if (!Array.isArray(value)) throwInvalidField(field, "a pair");
    validateFirst(value[0], `${field}[0]`);
    validateSecond(value[1], `${field}[1]`);
  };
}
