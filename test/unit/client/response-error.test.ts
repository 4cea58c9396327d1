import { expect, test } from "vitest";
import { readResponseError } from "../../../src/client/response-error.ts";

const readError = (status, body, context = {}) => readResponseError(new Response(body, { status }), context);

test.each([
  [429, "Slow down", { code: "rate_limited", retryable: true, forUser: true }],
  [404, "", { code: "http", retryable: false, message: "HTTP 404 (check `url`)" }],
  [422, "threadId is required", { message: "threadId is required (set `backend: agUI()`)" }],
  [500, '{"code":"budget","message":"No","retryable":false}', { code: "budget", message: "No", retryable: false }],
])("converts a %i with the body %j", async (status, body, expected) => {
  expect(await readError(status, body)).toMatchObject(expected);
});

test("does not present a bare status as a message for the user", async () => {
  expect((await readError(403, "")).forUser).toBeUndefined();
});

test("does not advise the backend that is already set", async () => {
  expect((await readError(422, "Bad threadId", { backendName: "agUI()" })).message).toBe("Bad threadId");
});

test("treats a 405 after a redirect as an expired session", async () => {
  expect(await readError(405, "", { wasRedirected: true })).toMatchObject({ code: "unauthorized", status: 401 });
});
