import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { decodeLegacyText } from "../../../../src/chat/files/code-pages.ts";

const RUSSIAN = "Здравствуйте, следующая встреча перенесена на четверг. Пожалуйста, принесите отчет.";

test.each([
  ["short Western text", "windows-1252", "Café – 5 €"],
  ["Russian", "koi8-r", RUSSIAN],
  ["Russian after many ASCII lines", "windows-1251", "1;plain\r".repeat(5000) + RUSSIAN],
])("decodes %s", (_, encoding, text) => {
  expect(decodeLegacyText(iconv.encode(text, encoding))).toBe(text);
});

test("refuses text that is too short to identify", () => {
  expect(() => decodeLegacyText(iconv.encode("Да", "koi8-r"))).toThrow(/^its text encoding .+ Save it as UTF-8\.$/);
});
