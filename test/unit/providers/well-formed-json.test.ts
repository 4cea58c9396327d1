import { expect, test } from "vitest";
import { toWellFormedJSON } from "../../../src/providers/well-formed-json.ts";

test.each([
  ["replaces a lone high surrogate", "a\ud83c", '"a\ufffd"'],
  ["replaces a lone low surrogate", "\udf27a", '"\ufffda"'],
  ["keeps a complete pair", "🌧", '"🌧"'],
  ["keeps text that only looks like an escape", "\\ud83c", '"\\\\ud83c"'],
  ["replaces a lone surrogate after a backslash", "\\\ud83c", '"\\\\\ufffd"'],
])("%s", (_, text, expected) => {
  expect(toWellFormedJSON(text)).toBe(expected);
});
