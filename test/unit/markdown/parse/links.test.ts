import { expect, test } from "vitest";
import { extractLinkDefinitions, normalizeLabel, parseLinkTarget } from "../../../../src/markdown/parse/links.ts";
import { DefinitionStore } from "../../../../src/markdown/parse/definitions.ts";

test("parses a destination with balanced parentheses and a title", () => {
  expect(parseLinkTarget('/a_(b) "c &amp; d") e', /^\s*\)/)).toEqual({
    link: { href: "/a_(b)", title: "c & d" },
    rawDestination: "/a_(b)",
    rest: " e",
  });
});

test.each(["/a(b )", "<a)", "/a b)"])("rejects the malformed target %j", (text) => {
  expect(parseLinkTarget(text, /^\s*\)/)).toBeUndefined();
});

test("ignores case and spacing in labels", () => {
  expect(normalizeLabel(" ẞ \n a ")).toBe("SS A");
});

test("extracts definitions up to the first line that is not one", () => {
  const store = new DefinitionStore();
  expect(extractLinkDefinitions("[a]: </b c>\n[Guard]: Halt!", store)).toBe("[Guard]: Halt!");
  expect([...store.getSnapshot().links]).toEqual([["A", { href: "/b c" }]]);
});
