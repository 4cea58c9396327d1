import { expect, test } from "vitest";
import { createError } from "../../../src/protocol/error.ts";
import { failureResponse, negotiateFormat } from "../../../src/server/responses.ts";

test.each([
  ["*/*", "v1"],
  ["application/octet-stream; v=2", "v2"],
  ['Application/Octet-Stream;v="2"', "v2"],
  ["application/octet-stream; v=20", "v1"],
  ["application/x-ndjson", "ndjson"],
  ["application/x-ndjson, application/octet-stream; v=2", "v2"],
])("answers `Accept: %s` in the %s format", (accept, format) => {
  expect(negotiateFormat(new Request("http://localhost", { headers: { accept } }))).toBe(format);
});

test.each([
  ["budget", undefined, 402],
  ["budget", 418, 418],
  ["too_large", 200, 413],
  ["provider", 600, 500],
])("sends a %s error whose status is %s as HTTP %i", (code, status, expected) => {
  expect(failureResponse(createError(code, "No.", { status }), "v2").status).toBe(expected);
});

test("rounds Retry-After up to whole seconds", () => {
  const response = failureResponse(createError("rate_limited", "Wait.", { retryAfterMs: 1001 }), "v1");
  expect(response.headers.get("retry-after")).toBe("2");
});
