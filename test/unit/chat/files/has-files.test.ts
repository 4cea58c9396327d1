import { expect, test } from "vitest";
import { hasFiles } from "../../../../src/chat/files/has-files.ts";

test.each([
  [{ type: "file", url: "data:," }, true],
  [{ type: "tool-call", result: { type: "octet-chat/content", parts: [] } }, true],
  [{ type: "tool-call", result: null }, false],
  [{ type: "text", text: "file" }, false],
])("says whether %j can hold a file", (part, expected) => {
  expect(hasFiles({ parts: [part] })).toBe(expected);
});
