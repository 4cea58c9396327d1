import { expect, test } from "vitest";
import { LABELS } from "../../../src/components/labels.ts";

test.each([
  [undefined, "7 tokens"],
  [0, "7 tokens · $0.00"],
  [0.00123, "7 tokens · $0.0012"],
  [0.0000456, "7 tokens · $0.000046"],
  [0.01, "7 tokens · $0.01"],
  [1.5, "7 tokens · $1.50"],
])("formats usage with a cost of %s as %s", (cost, expected) => {
  expect(LABELS.usage({ prompt_tokens: 5, completion_tokens: 2, cost })).toBe(expected);
});

test("has a general headline for an error code that it does not know", () => {
  expect(LABELS.error({ code: "network", message: "" })).toBe("The connection was lost.");
  expect(LABELS.error({ code: "other", message: "" })).toBe("Something went wrong.");
});
