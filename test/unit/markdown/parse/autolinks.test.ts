import { expect, test } from "vitest";
import { parseInline } from "../../../../src/markdown/parse/inline.ts";

test.each([
  ["<a@b.co>", "mailto:a@b.co"],
  ["write to a@b.co.", "mailto:a@b.co"],
  ["(www.a.com/b_(c)).", "http://www.a.com/b_(c)"],
])("links %j to %s", (text, href) => {
  expect(parseInline(text, { math: false })).toContainEqual(expect.objectContaining({ type: "link", href }));
});

test("shows a streaming autolink as text", () => {
  expect(parseInline("<https://a", { math: false, unfinished: true })).toEqual(["https://a"]);
});
