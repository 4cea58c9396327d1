import { expect, test } from "vitest";
import { readStep } from "../../../src/tools/step.ts";

const TOOLS = { server: { execute() {} }, browser: {}, guarded: { needsApproval: true, execute() {} } };
const start = (name) => ({ type: "tool-start", id: "c", name });
const args = (delta) => ({ type: "tool-args", id: "c", delta });

async function read(...input) {
  const step = readStep([input], null, { tools: TOOLS, tokens: { issue: async () => "token" } });
  const events = [];
  while (true) {
    const { done, value } = await step.next();
    if (done) return { events, result: value };
    events.push(...value);
  }
}

test("marks a server call, and gives it empty arguments if it has none", async () => {
  const { events, result } = await read(start("server"));
  expect(events).toEqual([{ ...start("server"), server: true }, args("{}")]);
  expect(result).toMatchObject({ finishReason: "tool_calls", jobs: [{ id: "c" }], waitsForBrowser: false });
});

test("leaves a tool without `execute` to the browser", async () => {
  expect((await read(start("browser"), args("{}"))).result).toMatchObject({ jobs: [], waitsForBrowser: true });
});

test("asks for approval as soon as the arguments are complete", async () => {
  const { events } = await read(start("guarded"), args("{"), args("}"), { type: "text", delta: "A" });
  expect(events.map(({ type }) => type)).toEqual(["tool-start", "tool-args", "tool-args", "tool-approval", "text"]);
});

test("fails a call whose arguments continue after complete JSON", async () => {
  const { result } = await read(start("server"), args("{}"), args("{}"));
  expect(result.jobs).toEqual([{ id: "c", call: { error: expect.any(String) } }]);
});

test("runs no call when the model hit its length limit", async () => {
  const { result } = await read(start("server"), args("{}"), { type: "end", reason: "length" });
  expect(result).toMatchObject({ finishReason: "length", jobs: [] });
});

test("cancels pending calls before it forwards an error", async () => {
  const { events, result } = await read(start("server"), { type: "error", error: new Error("Failed") });
  expect(events.slice(1)).toMatchObject([{ type: "tool-result", id: "c", cancelled: true }, { type: "error" }]);
  expect(result).toBeUndefined();
});
