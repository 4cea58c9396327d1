import { expect, test } from "vitest";
import { createUnion, mapSubschemas, resolveRef } from "../../../../src/model/schemas/subschemas.ts";

test("maps subschemas, but not defaults or boolean schemas", () => {
  const schema = { properties: { default: {} }, default: { items: {} }, anyOf: [{}, true] };
  expect(mapSubschemas(schema, () => ({ seen: true }))).toEqual({
    properties: { default: { seen: true } },
    default: { items: {} },
    anyOf: [{ seen: true }, true],
  });
});

test.each([
  ["#/$defs/a~1b%20c", { type: "string" }],
  ["#/$defs/missing", undefined],
  ["#/__proto__", undefined],
  ["other.json#/$defs", undefined],
])("resolves %s", (ref, expected) => {
  expect(resolveRef({ $defs: { "a/b c": { type: "string" } } }, ref)).toEqual(expected);
});

test("makes a union only of distinct schemas", () => {
  expect(createUnion([])).toEqual({});
  expect(createUnion([{ const: 1 }, { const: 1 }])).toEqual({ const: 1 });
  expect(createUnion([{ const: 1 }, { const: 2 }])).toEqual({ anyOf: [{ const: 1 }, { const: 2 }] });
});
