import { expect, test } from "vitest";
import { findNextFallback } from "../../../../src/chat/files/file-fallback.ts";

const file = (name, url = "data:image/png;base64,AA") => ({ type: "file", name, mediaType: "image/png", url });
const user = (...parts) => ({ role: "user", parts });
const ANSWER = { role: "assistant", parts: [{ type: "text", text: "A" }] };
const TOO_LARGE = { code: "too_large", message: "" };
const REFUSAL = { code: "provider", message: "", retryable: false };

/** Returns the names of the files that each attempt leaves out, if every attempt fails with `error`. */
function listAttempts(history, error, previousError) {
  const attempts = [];
  let fallback = findNextFallback(history, error, previousError);
  while (fallback) {
    const leftOut = fallback.changedMessages.flatMap(({ parts }) => parts).filter((part) => part.leftOut);
    attempts.push(leftOut.map(({ name }) => name).join(" "));
    fallback = findNextFallback(history, error, previousError, fallback);
  }
  return attempts;
}

test("leaves out the oldest files first when a request is too large", () => {
  const history = [user(file("a"), file("b")), ANSWER, user(file("c"))];
  expect(listAttempts(history, TOO_LARGE)).toEqual(["a", "a b", "c", "a b c"]);
});

test("does not leave out a short link to save space", () => {
  expect(listAttempts([user(file("a", "https://example.com/a"))], TOO_LARGE)).toEqual([]);
});

test("suspects the newest files first after a refusal", () => {
  const history = [user(file("a")), ANSWER, user(file("b"), file("c"))];
  expect(listAttempts(history, { ...REFUSAL, about: "file" })).toEqual(["c", "b", "b c", "a b c"]);
});

test("blames files for a vague refusal only if it repeats or has a content status", () => {
  const history = [user(file("a"))];
  expect(listAttempts(history, REFUSAL)).toEqual([]);
  expect(listAttempts(history, REFUSAL, REFUSAL)).toEqual(["a"]);
  expect(listAttempts(history, { ...REFUSAL, status: 415 })).toEqual(["a"]);
});

test("never blames files for a retryable error", () => {
  expect(listAttempts([user(file("a"))], { ...REFUSAL, retryable: true }, REFUSAL)).toEqual([]);
});

test("marks a copy of the history, and leaves the original unchanged", () => {
  const history = [user(file("a"))];
  expect(findNextFallback(history, TOO_LARGE, undefined).history[0].parts[0].leftOut).toBe("too_large");
  expect(history[0].parts[0].leftOut).toBeUndefined();
});
