import { expect, test } from "vitest";
import { validateNumbers } from "../../../src/utils/validate-numbers.ts";

test("accepts unset and infinite limits", () => {
  expect(() => validateNumbers("f", { a: undefined, b: null, c: Infinity, d: "5" })).not.toThrow();
});

test("names the option that is NaN", () => {
  expect(() => validateNumbers("f", { max: NaN })).toThrow("f(): `max` must be a number.");
});
