import { expect, test } from "vitest";
import { estimateFractionalTokens, estimateTokens } from "../../../src/model/estimate-tokens.ts";

test.each([
  ["", 0],
  ["abcde", 2],
  ["привет", 3],
  ["日本語", 3],
  [undefined, 0],
  [{ a: 1 }, 2],
])("estimates %j as %i tokens", (value, expected) => {
  expect(estimateTokens(value)).toBe(expected);
});

test("counts a file in a data URL as 1,000 tokens, whatever its size", () => {
  expect(estimateTokens({ url: `data:image/png;base64,${"A".repeat(100_000)}` })).toBe(1003);
});

test("estimateFractionalTokens does not round", () => {
  expect(estimateFractionalTokens("aé")).toBe(0.75);
});
