import { expect, test, vi } from "vitest";
import { createRandomId, toHex } from "../../../src/utils/random-id.ts";

test("pads each byte to two digits", () => {
  expect(toHex(Uint8Array.of(0, 15, 255))).toBe("000fff");
});

test("creates distinct ids without `crypto`", () => {
  vi.stubGlobal("crypto", undefined);
  expect(createRandomId()).toMatch(/^[0-9a-f]{32}$/);
  expect(createRandomId()).not.toBe(createRandomId());
});
