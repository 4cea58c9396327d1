import { expect, test } from "vitest";
import { fromSDKError } from "../../../../../src/integrations/ai-sdk/language-model/errors.ts";

test.each([
  [{ statusCode: 429, isRetryable: true, responseBody: '{"error":{"code":"insufficient_quota"}}' }, false],
  [{ statusCode: 503, isRetryable: false }, false],
  [{ statusCode: 503 }, true],
  [{ isRetryable: true }, true],
])("decides whether to retry %j, and drops the original error", (fields, retryable) => {
  const error = fromSDKError(Object.assign(new Error("Failed"), fields));
  expect(error.retryable).toBe(retryable);
  expect(error.cause).toBeUndefined();
});
