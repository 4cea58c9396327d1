import { expect, test } from "vitest";
import { toBatches, toEvents } from "../../../src/protocol/batches.ts";

test("hides usage events from consumers, and recovers the original batches", async () => {
  async function* createBatches() {
    yield [{ type: "start" }, { type: "usage" }, { type: "step" }];
  }
  const batches = createBatches();
  const events = toEvents(batches);
  expect(toBatches(events)).toBe(batches);
  const types = [];
  for await (const { type } of events) types.push(type);
  expect(types).toEqual(["start", "step"]);
});
