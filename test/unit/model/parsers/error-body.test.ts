import { expect, test } from "vitest";
import { parseErrorBody } from "../../../../src/model/parsers/error-body.ts";

test.each([
  ["Busy", "Busy"],
  ["<html>", ""],
  [{ errors: [{ message: "First" }, { message: "Second" }] }, "First"],
  [{ error: "Bad Request", message: "No such model" }, "No such model"],
  [{ detail: [{ loc: ["body", "seed"], msg: "Invalid" }, { msg: "Missing" }] }, "body.seed: Invalid; Missing"],
  [{ error: { message: "Outer", metadata: { raw: '{"error":{"message":"Inner"}}' } } }, "Outer: Inner"],
])("finds the message in %j", (body, message) => {
  expect(parseErrorBody(body).message).toBe(message);
});

test("finds Gemini's quota and retry delay", () => {
  const details = [{ violations: [{ quotaId: "PerMinute" }] }, null, { retryDelay: "1.5s" }];
  const { codes, retryDelayMs } = parseErrorBody([{ error: { code: 429, details } }]);
  expect(codes.trim().split(/ +/)).toEqual(["429", "PerMinute"]);
  expect(retryDelayMs).toBe(1500);
});
