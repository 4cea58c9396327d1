import { expect, test } from "vitest";
import { getEncodingScore } from "../../../../src/chat/files/encoding-score.ts";

test.each([
  ["ASCII", "plain", "windows-1252", 0],
  ["French", "Chère équipe", "windows-1252", 0],
  ["common Japanese", "こんにちは", "shift_jis", 0],
  ["letters from two languages", "señor søn", "windows-1252", 0.1],
  ["a word that mixes scripts", "cafй", "windows-1251", 1],
  ["an invalid character", "a \ufffd", "windows-1251", 3],
])("scores %s", (_, text, encoding, score) => {
  expect(getEncodingScore(text, encoding)).toBe(score);
});
