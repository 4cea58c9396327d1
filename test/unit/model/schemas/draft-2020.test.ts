import { expect, test } from "vitest";
import { toDraft2020 } from "../../../../src/model/schemas/draft-2020.ts";

test.each([
  [{ type: "array" }, { type: "array", items: {} }],
  [
    { items: [{ const: 1 }], additionalItems: false },
    { prefixItems: [{ const: 1 }], items: { const: 1 }, maxItems: 1 },
  ],
  [{ minimum: 0, exclusiveMinimum: true, required: true }, { exclusiveMinimum: 0 }],
  [
    { $ref: "#/definitions/A", definitions: { A: { const: 1 }, Unused: {} } },
    { $ref: "#/$defs/A", $defs: { A: { const: 1 } } },
  ],
  [{ $ref: "#/missing" }, {}],
])("converts %j", (schema, expected) => {
  expect(toDraft2020(schema)).toStrictEqual(expected);
});
