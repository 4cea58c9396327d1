import { expect, test } from "vitest";
import { getOriginalError, resolveOwner, toHiddenError, toModelError } from "../../../src/model/failures.ts";

test.each([
  [{}, { code: "internal", retryable: false }],
  [{ status: 429 }, { code: "rate_limited", status: 500, retryable: true }],
  [
    { status: 429, code: "insufficient_quota" },
    { code: "provider", retryable: false },
  ],
  [{ cause: { cause: { code: "ECONNRESET" } } }, { code: "provider", retryable: true }],
  [{ status: 413 }, { code: "provider", about: "file" }],
])("classifies a model's error with the fields %j", (fields, expected) => {
  expect(toModelError(Object.assign(new Error("Failed"), fields))).toMatchObject(expected);
});

test("hides a store's error once, and keeps the original", () => {
  const original = new Error("No such table");
  const hidden = toHiddenError(original, "storage");
  expect(hidden).toMatchObject({ message: "Something went wrong on the server.", status: 503, retryable: true });
  expect(getOriginalError(hidden)).toBe(original);
  expect(toHiddenError(hidden)).toBe(hidden);
});

test("converts a value that throws when it is inspected", () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(toModelError(proxy).code).toBe("internal");
  expect(toHiddenError(proxy).code).toBe("internal");
});

const request = new Request("http://localhost/");

test("accepts 0 as an owner", async () => {
  expect(await resolveOwner(() => 0, request)).toBe("0");
});

test.each(["", NaN, null, true])("treats an owner of %s as signed out", async (id) => {
  await expect(resolveOwner(() => id, request)).rejects.toMatchObject({ status: 401 });
});
