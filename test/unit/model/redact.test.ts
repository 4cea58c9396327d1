import { expect, test } from "vitest";
import { redact, redactMessage } from "../../../src/model/redact.ts";

test.each([
  ["Bad key sk-abcdef123", "Bad key [redacted]"],
  ["Bearer abcdefgh", "Bearer [redacted]"],
  ["/v1?key=abc&alt=sse", "/v1?key=[redacted]&alt=sse"],
  ["redis://me:hunter2@host", "redis://me:[redacted]@host"],
  ["a1".repeat(16), "[redacted]"],
])("redacts %j", (text, expected) => {
  expect(redact(text)).toBe(expected);
});

test.each(["123e4567-e89b-12d3-a456-426614174000", "llama-4-maverick-17b-128e-instruct-fp8"])("keeps %s", (text) => {
  expect(redact(text)).toBe(text);
});

test("removes a stack trace from a message, and limits its length", () => {
  expect(redactMessage("Failed\n    at run (/app/a.js:1:1)")).toBe("Failed");
  expect(redactMessage("a ".repeat(3000))).toHaveLength(4000);
});
