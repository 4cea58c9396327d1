import { expect, test } from "vitest";
import { runInBackground, withHooks } from "../../../src/model/call-hooks.ts";

test("keeps the host alive for background work and reports its failure, through a copied context", async () => {
  const reported = [];
  const keptAlive = [];
  const outer = withHooks({}, { report: (error) => reported.push(error.cause) });
  const inner = withHooks({ ...outer }, { keepAlive: (work) => keptAlive.push(work) });
  const failure = new Error("Failed");
  await runInBackground(inner, () => Promise.reject(failure));
  expect(reported).toEqual([failure]);
  expect(keptAlive).toHaveLength(1);
});
