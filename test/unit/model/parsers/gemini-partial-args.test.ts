import { expect, test } from "vitest";
import { PartialArgsSerializer } from "../../../../src/model/parsers/gemini-partial-args.ts";

test("streams nested values and a string in several fragments as JSON text", () => {
  const serializer = new PartialArgsSerializer();
  expect(serializer.add({ jsonPath: "$.stops[0].city", stringValue: 'O"s' })).toBe('{"stops":[{"city":"O\\"s');
  expect(serializer.add({ jsonPath: "$.stops[0].city", stringValue: "lo" })).toBe("lo");
  expect(serializer.add({ jsonPath: "$.stops[1]", numberValue: 0 })).toBe('"},0');
  expect(serializer.add({ jsonPath: "$['a.b']", boolValue: false })).toBe('],"a.b":false');
  expect(serializer.close()).toBe("}");
});

test("gives an empty object if there were no values", () => {
  expect(new PartialArgsSerializer().close()).toBe("{}");
});
