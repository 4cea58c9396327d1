import { expect, test } from "vitest";
import { validateAgainstSchema } from "../../../../src/model/schemas/validate.ts";

test("names the invalid field", () => {
  const schema = { properties: { list: { items: { type: "number" } } } };
  expect(validateAgainstSchema(schema, { list: [1, "2"] }).at(-1)).toMatch(/^list\.1: .*"number"/);
});

test("accepts null for `nullable`, and ignores a pattern that JavaScript cannot compile", () => {
  const schema = { type: "string", nullable: true, pattern: "(?P<name>a)" };
  expect(validateAgainstSchema(schema, null)).toEqual([]);
  expect(validateAgainstSchema(schema, "b")).toEqual([]);
});
