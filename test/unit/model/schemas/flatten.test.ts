import { expect, test } from "vitest";
import { flattenToObject } from "../../../../src/model/schemas/flatten.ts";

test("merges a union, and describes its variants", () => {
  const circle = { properties: { kind: { const: "circle" }, radius: {} }, required: ["kind", "radius"] };
  const dot = { properties: { kind: { const: "dot" }, label: {} }, required: ["kind"] };
  expect(flattenToObject({ oneOf: [circle, dot, { type: "null" }] })).toEqual({
    type: "object",
    properties: { kind: { anyOf: [{ const: "circle" }, { const: "dot" }] }, radius: {}, label: {} },
    required: ["kind"],
    description: 'Give one of these sets of fields: { kind: "circle", radius } or { kind: "dot", label? }.',
  });
});

test("merges an intersection that refers to itself", () => {
  const allOf = [{ properties: { n: { type: "number" } } }, { properties: { n: { minimum: 1 } } }, { $ref: "#" }];
  expect(flattenToObject({ allOf }).properties).toEqual({ n: { type: "number", minimum: 1 } });
});
