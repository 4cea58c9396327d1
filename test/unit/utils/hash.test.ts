import { expect, test } from "vitest";
import { digest, getShortHash, sign, toCanonicalJSON } from "../../../src/utils/hash.ts";

test("sorts keys at every depth, and treats undefined and dates as JSON does", () => {
  expect(toCanonicalJSON({ b: [undefined, { d: 1, c: new Date(0) }], a: undefined })).toBe(
    '{"b":[null,{"c":"1970-01-01T00:00:00.000Z","d":1}]}',
  );
});

test("gives the standard SHA-256, HMAC and FNV-1a values", async () => {
  expect(await digest({ a: 1 })).toBe("015abd7f5cc57a2dd94b7590f04ad8084273905ee33ec5cebeae62276a97f862");
  expect(await sign("secret", { a: 1 })).toBe("aa9e2e3575f5d7098b6caccd790888c36d5fdb63342a73bada2d6a51747a8494");
  expect(getShortHash("a")).toBe((0xe40c292c).toString(36));
});
