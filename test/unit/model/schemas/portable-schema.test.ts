import { expect, test } from "vitest";
import { toPortableSchema } from "../../../../src/model/schemas/portable-schema.ts";

test("inlines a top-level reference, and leaves a converted schema unchanged", () => {
  const portable = toPortableSchema({ $ref: "#/$defs/A", $defs: { A: { properties: { n: {} } } } });
  expect(portable).toStrictEqual({ type: "object", properties: { n: {} } });
  expect(toPortableSchema(portable)).toBe(portable);
});
