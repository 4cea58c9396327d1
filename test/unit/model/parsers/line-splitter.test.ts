import { expect, test } from "vitest";
import { LineSplitter } from "../../../../src/model/parsers/line-splitter.ts";

function split(text, chunkSize) {
  const lines = [];
  const splitter = new LineSplitter((line) => lines.push(line));
  const bytes = new TextEncoder().encode(text);
  for (let start = 0; start < bytes.length; start += chunkSize) splitter.push(bytes.subarray(start, start + chunkSize));
  return { lines, pendingBytes: splitter.pendingBytes, remainder: splitter.takeRemainder() };
}

test.each([1, 2, 3, 5, 100])("splits at LF, CRLF and CR in chunks of %i bytes", (size) => {
  expect(split("é\n😀\r\n\r\nc\rd\n\nré", size)).toEqual({
    lines: ["é", "😀", "", "c", "d", ""],
    pendingBytes: 3,
    remainder: "ré",
  });
});

test("drops a byte order mark", () => {
  expect(split("\ufeffa\n", 1)).toEqual({ lines: ["a"], pendingBytes: 0, remainder: "" });
});
