import { expect, test } from "vitest";
import { EventWriter } from "../../../../src/model/parsers/event-writer.ts";

test("gives a call a new id if its own is missing or in use in this step", () => {
  const writer = new EventWriter({});
  expect(writer.startCall("a", "f")).toBe("a");
  expect(writer.startCall("a", "f")).toMatch(/^call_/);
  expect(writer.startCall(null, "f")).toMatch(/^call_/);
  writer.startStep();
  expect(writer.startCall("a", "f")).toBe("a");
});

test("refuses more than 1000 calls", () => {
  const writer = new EventWriter({});
  for (let index = 0; index < 1000; index++) writer.startCall(`${index}`, "f");
  expect(() => writer.startCall("last", "f")).toThrow("1000 calls");
});

test.each([
  ["tool_calls", "a call for the app", (writer) => writer.startCall("a", "f")],
  ["stop", "a call that the provider runs", (writer) => writer.startCall("a", "f", true)],
  ["content_filter", "a refusal", (writer) => writer.writeRefusal("No")],
])("turns `stop` into `%s` after %s", (reason, _, write) => {
  const writer = new EventWriter({});
  write(writer);
  writer.end("stop");
  expect(writer.takeBatch().at(-1)).toEqual({ type: "end", reason });
});

test("records the position of provider state, and signs it", async () => {
  const writer = new EventWriter({ origin: { provider: "p", model: "m", textBefore: 10, sign: async () => "signed" } });
  writer.writeText("Hi");
  writer.startCall("a", "f");
  writer.writeProviderState("item");
  await writer.signProviderState();
  expect(writer.takeBatch().at(-1).state).toEqual({ text: 12, calls: 1, item: "item", seal: "signed" });
});

test("writes each source once, and no provider state without an origin", () => {
  const writer = new EventWriter({});
  writer.writeSource("u", "Title");
  writer.writeSource("u");
  writer.writeProviderState("item");
  expect(writer.takeBatch()).toEqual([{ type: "start" }, { type: "source", url: "u", title: "Title" }]);
});
