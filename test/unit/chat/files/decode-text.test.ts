import { expect, test } from "vitest";
import { decodeText } from "../../../../src/chat/files/decode-text.ts";

test.each([
  ["UTF-8 with a byte order mark", "efbbbfc3a9", "é"],
  ["UTF-16LE", "fffee900", "é"],
  ["UTF-16BE", "feff00e9", "é"],
  ["UTF-16BE without a byte order mark", "006100620063", "abc"],
  ["UTF-32BE", "0000feff0001f600", "😀"],
  ["an invalid UTF-32 code point", "fffe0000ffffffff", "\ufffd"],
  ["ISO-2022-JP", "1b244224221b2842", "あ"],
  ["CRLF and CR line endings", "610d0a620d63", "a\nb\nc"],
])("decodes %s", async (_, hex, text) => {
  expect(await decodeText(Buffer.from(hex, "hex"))).toBe(text);
});

test("returns undefined for a ZIP file", async () => {
  expect(await decodeText(Buffer.from("504b03040000ff00", "hex"))).toBeUndefined();
});
