import { expect, test } from "vitest";
import { AIStreamError, createError, errorToJSON, getErrorMessage } from "../../../src/protocol/error.ts";

test("marks only the app's own errors as written for the user", () => {
  expect(new AIStreamError("budget", "No").forUser).toBe(true);
  expect(createError("budget", "No").forUser).toBeUndefined();
});

test("derives `retryable` from the code unless it is given", () => {
  expect(createError("network", "No").retryable).toBe(true);
  expect(createError("provider", "No").retryable).toBe(false);
  expect(createError("network", "No", { retryable: false }).retryable).toBe(false);
});

test("serializes a wait of 0, but not the cause", () => {
  const error = createError("rate_limited", "No", { retryAfterMs: 0, cause: "secret" });
  expect(errorToJSON(error)).toStrictEqual({ code: "rate_limited", message: "No", retryable: true, retryAfterMs: 0 });
});

test("has a message for a value that cannot become a string", () => {
  expect(getErrorMessage(Object.create(null))).toBe("Something that is not an error was thrown.");
});
