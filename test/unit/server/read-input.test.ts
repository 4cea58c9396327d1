import { expect, test } from "vitest";
import { readInput } from "../../../src/server/read-input.ts";

const post = (body, headers = {}) => new Request("http://localhost/", { method: "POST", body, headers });

test("accepts a body of exactly the size limit, counted in bytes", async () => {
  expect(await readInput(post('{"a":"é"}'), { maxRequestBytes: 10 })).toEqual({ a: "é" });
  expect(await readInput(post('{"a":"é"}'), { maxRequestBytes: 9 })).toMatchObject({ code: "too_large" });
});

test.each([undefined, "", "null", "[]", '"text"', "{"])("rejects the body %j as a bad request", async (body) => {
  expect(await readInput(post(body), {})).toMatchObject({
    code: "bad_request",
    message: "The request's body must be a JSON object.",
  });
});

test("rejects JSON that is nested more than 256 levels deep", async () => {
  const error = await readInput(post(`{"a":${"[".repeat(256)}${"]".repeat(256)}}`), {});
  expect(error.message).toBe("The request is nested over the limit of 256 levels.");
});

test("points to the host's limit when a large body is truncated", async () => {
  expect(await readInput(post(`{"a":"${"x".repeat(500_000)}`), {})).toMatchObject({
    code: "too_large",
    message: expect.stringContaining("cut short after 500006 characters"),
  });
});

test("accepts a cross-site request only with a JSON content type", async () => {
  const crossSite = (type) => post("{}", { "sec-fetch-site": "cross-site", "content-type": type });
  expect(await readInput(crossSite("application/vnd.api+json; charset=utf-8"), {})).toEqual({});
  expect(await readInput(crossSite("text/plain"), {})).toMatchObject({ status: 403 });
});

test("throws if the app has already read the body", async () => {
  const request = post("{}");
  await request.text();
  await expect(readInput(request, {})).rejects.toThrow("already read");
});
