import { expect, test } from "vitest";
import { CUT, play } from "../../../src/testing/play.ts";

async function playAll(steps) {
  const events = [];
  for await (const event of play(steps, { signal: new AbortController().signal, createCallId: () => "id" }))
    events.push(event);
  return events;
}

test('ends with "tool_calls" when a call is left to the browser', async () => {
  expect(await playAll([{ tool: "f" }])).toEqual([
    { type: "tool-start", id: "id", name: "f" },
    { type: "tool-args", id: "id", delta: "{}" },
    { type: "end", reason: "tool_calls" },
    { type: "done", usage: null },
  ]);
});

test("does not add `end` to a script that has its own", async () => {
  const end = { type: "end", reason: "length" };
  expect(await playAll([end])).toEqual([end, { type: "done", usage: null }]);
});

test("sends nothing after a cut", async () => {
  expect(await playAll(["a", { cut: true }, "b"])).toEqual([{ type: "text", delta: "a" }, CUT]);
});

test("rejects an unknown step", async () => {
  await expect(playAll([{ txt: "a" }])).rejects.toThrow('This is not a step of a script: {"txt":"a"}');
});
