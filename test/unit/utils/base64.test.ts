import { expect, test } from "vitest";
import { base64ToText, toBase64 } from "../../../src/utils/base64.ts";

test("encodes more bytes than a function call takes arguments", () => {
  expect(toBase64(new Uint8Array(300_000).fill(255))).toBe("/".repeat(400_000));
});

test("decodes UTF-8", () => {
  expect(base64ToText("w6nwn5iA")).toBe("é😀");
});
