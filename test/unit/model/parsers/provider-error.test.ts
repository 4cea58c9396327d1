import { expect, test } from "vitest";
import { isFileError, toProviderError } from "../../../../src/model/parsers/provider-error.ts";

test.each([
  [401, {}, {}, { code: "provider", status: 502, retryable: false, message: "The provider answered with HTTP 401." }],
  [429, {}, { "retry-after": "2" }, { code: "rate_limited", status: 429, retryable: true, retryAfterMs: 2000 }],
  [
    429,
    { code: "insufficient_quota" },
    { "retry-after": "2" },
    { code: "provider", retryable: false, retryAfterMs: undefined },
  ],
  [503, {}, { "x-should-retry": "false" }, { retryable: false }],
  [500, { message: "image input is not supported" }, {}, { about: "file", retryable: false }],
  [400, { message: "prompt is too long" }, {}, { code: "context_length", status: 400 }],
])("classifies HTTP %i with the error %j and the headers %j", (status, error, headers, expected) => {
  expect(toProviderError({ error }, new Response(null, { status, headers }))).toMatchObject(expected);
});

test.each([
  ["Invalid image", 400, true],
  ["", 413, true],
  ["Invalid image", 401, false],
  ["See the documentation", 400, false],
])("knows whether %j with status %i blames a file", (message, status, expected) => {
  expect(isFileError(message, status)).toBe(expected);
});
