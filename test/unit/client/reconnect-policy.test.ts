import { expect, test } from "vitest";
import { isConnectionFailure } from "../../../src/client/reconnect-policy.ts";

test.each([
  { error: undefined, posting: true, resuming: true },
  { error: { code: "network", retryable: true }, posting: true, resuming: true },
  { error: { code: "internal", retryable: false }, posting: false, resuming: true },
  { error: { code: "http", status: 502, retryable: true }, posting: true, resuming: true },
  { error: { code: "provider", status: 502, retryable: true }, posting: false, resuming: true },
  { error: { code: "truncated", status: 410, retryable: true }, posting: false, resuming: false },
])("classifies $error while posting and while resuming", ({ error, posting, resuming }) => {
  expect(isConnectionFailure(error, false)).toBe(posting);
  expect(isConnectionFailure(error, true)).toBe(resuming);
});
