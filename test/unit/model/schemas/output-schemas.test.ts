import { expect, test } from "vitest";
import { toAnthropicSchema, toGeminiSchema, toOpenAIFormat } from "../../../../src/model/schemas/output-schemas.ts";

test.each([
  [{ type: "object", properties: { a: {} }, required: ["a"] }, true],
  [{ type: "object", properties: { a: {} } }, false],
  [{ type: "object", properties: { a: { type: "object" } }, required: ["a"] }, false],
  [{ type: "array" }, false],
])("decides whether OpenAI's strict mode allows %j", (schema, strict) => {
  expect(toOpenAIFormat(schema).strict).toBe(strict);
});

test("moves the constraints that Anthropic refuses to the description", () => {
  expect(toAnthropicSchema({ description: "Tags", minItems: 2, items: { minItems: 1, maxLength: 9 } })).toEqual({
    description: "Tags {minItems: 2}",
    items: { minItems: 1, description: "{maxLength: 9}" },
  });
});

test("rewrites `const` and `oneOf` for Gemini, and drops what is next to a reference", () => {
  expect(toGeminiSchema({ oneOf: [{ const: 0 }, { $ref: "#", title: "T" }] })).toEqual({
    anyOf: [{ enum: [0] }, { $ref: "#" }],
  });
});
