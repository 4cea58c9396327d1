import { expect, test } from "vitest";
import { createError } from "../../../src/protocol/error.ts";
import { buildRequestHeaders } from "../../../src/providers/request-headers.ts";

const build = (options) => buildRequestHeaders({ name: "p" }, options, new Request("http://localhost/"));

test("trims the key, lets custom headers override defaults, and omits null ones", async () => {
  const { headers } = await build({ apiKey: " key\n", headers: { "Content-Type": "text/plain", "x-none": null } });
  expect(headers).toEqual({ "content-type": "text/plain", authorization: "Bearer key" });
});

test("needs no key for a custom URL, unless `apiKey` is present and empty", async () => {
  expect((await build({ baseURL: "http://localhost" })).headers).toEqual({ "content-type": "application/json" });
  await expect(build({ baseURL: "http://localhost", apiKey: undefined })).rejects.toThrow("the API key is missing");
});

test("rejects an invalid header value without quoting it", async () => {
  await expect(build({ apiKey: "sec\nret" })).rejects.toMatchObject({
    message: "p(): the `authorization` header has a character that is not allowed.",
  });
});

test("redacts secrets of eight or more characters", async () => {
  const { redactSecrets } = await build({ apiKey: "1234567", headers: { "x-token": "Bearer abcdefgh" } });
  expect(redactSecrets(createError("provider", "1234567 abcdefgh")).message).toBe("1234567 [redacted]");
});
