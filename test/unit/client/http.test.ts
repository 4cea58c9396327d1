import { expect, test } from "vitest";
import { createRequestHeaders, readFailure } from "../../../src/client/http.ts";

test("overrides the app's accept header, but keeps its content type", () => {
  const headers = createRequestHeaders({ accept: "*/*", "content-type": "text/plain" });
  expect(Object.fromEntries(headers)).toEqual({
    accept: "application/octet-stream; v=2",
    "content-type": "text/plain",
  });
});

test.each([
  ["No", "No"],
  ['{"error":{"message":"No"}}', "No"],
  ['{"errors":["No"]}', "No"],
  ['{"detail":"No","title":"Error"}', "No"],
  ['{"detail":[{}]}', "HTTP 500"],
  ["<html>No</html>", "HTTP 500"],
])("reads the body %s as the message %s", async (body, message) => {
  expect((await readFailure(new Response(body, { status: 500 }))).message).toBe(message);
});
