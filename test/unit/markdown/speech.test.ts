import { expect, test } from "vitest";
import { toSpeech } from "../../../src/markdown/speech.ts";

test("returns a line of plain text for each block and table row", () => {
  expect(toSpeech("# A\n- **b**\n\n---\n|c|d|\n|-|-|\n|1|2|", false)).toBe("A\nb\nc, d\n1, 2");
});

test("leaves out half-written syntax in a truncated text", () => {
  expect(toSpeech("See [a](https://exa", true)).toBe("See a");
});
