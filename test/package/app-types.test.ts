import { mkdirSync, rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../support/type-check.ts";

test("infers tool component types from the server's tools, and accepts a typed store in every part", async () => {
  const folder = ".app-types";
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await expect(typeCheck(folder, ["../test/package/fixtures/app-types.tsx"])).resolves.toBeUndefined();
});
