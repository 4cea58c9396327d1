import { expect, test } from "vitest";
import { decodeEntities, decodeEscapes } from "../../../../src/markdown/parse/entities.ts";

test.each([
  ["&amp;&#35;&#x23;", "&##"],
  ["&unknown;", "&unknown;"],
  ["&#0;&#xD800;&#x110000;", "\ufffd\ufffd\ufffd"],
])("decodes %j as %j", (text, expected) => {
  expect(decodeEntities(text)).toBe(expected);
});

test("decodes escaped punctuation, but not an escaped letter or entity", () => {
  expect(decodeEscapes("\\* \\a \\&amp; &lt;")).toBe("* \\a &amp; <");
});
