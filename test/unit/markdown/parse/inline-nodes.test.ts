import { expect, test } from "vitest";
import { toPlainText } from "../../../../src/markdown/parse/inline-nodes.ts";

test("keeps the text of nested nodes, and turns a line break into a space", () => {
  expect(
    toPlainText([
      { type: "em", depth: 1, children: ["a", { type: "code", text: "b" }] },
      { type: "br" },
      { type: "formula", source: "c", display: false, length: 3 },
    ]),
  ).toBe("ab c");
});
