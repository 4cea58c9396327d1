import { expect, test } from "vitest";
import { createParser } from "../../../../src/markdown/parse/document.ts";

test("keeps the identity of finished blocks as the text grows", () => {
  const parse = createParser(false);
  const [heading] = parse("# a\nb", true).blocks;
  expect(parse("# a\nbc", true).blocks[0]).toBe(heading);
});

test("starts again when a text does not extend the previous one", () => {
  const parse = createParser(false);
  parse("# a\n", true);
  expect(parse("\ufeffb", false).blocks).toMatchObject([{ type: "paragraph", text: "b" }]);
});

test("reads a CRLF that is split between two deltas as one line ending", () => {
  const parse = createParser(false);
  parse("a\r", true);
  expect(parse("a\r\nb", false).blocks).toMatchObject([{ text: "a\nb" }]);
});

test.each(["-", "12.", "##", "> [!NO", "[a]: /b"])("hides the ambiguous line %j while it streams", (line) => {
  expect(createParser(false)(line, true).blocks).toEqual([]);
});
