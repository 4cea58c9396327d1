import { expect, test } from "vitest";
import { UIMessageReader } from "../../../../src/model/parsers/ui-message-reader.ts";

function read(chunks, deniedCallIds?) {
  const events = [];
  const reader = new UIMessageReader((event) => events.push(event), deniedCallIds);
  for (const chunk of chunks) reader.read(chunk);
  reader.end();
  return events;
}
const FINISH = { type: "finish" };
const STOP = { type: "end", reason: "stop" };

test("saves the message id after the first content, and a block's metadata with its range", () => {
  const events = read([
    { type: "start", messageId: "m" },
    { type: "text-delta", id: "a", delta: "One" },
    { type: "text-delta", id: "b", delta: "Two" },
    { type: "text-end", id: "b", providerMetadata: "signed" },
    FINISH,
  ]);
  expect(events.map((event) => event.state ?? event.delta ?? event)).toEqual([
    "One",
    { id: "m" },
    "Two",
    { block: ["text", 3, 6], fields: { providerMetadata: "signed" } },
    STOP,
  ]);
});

test("emits nothing for empty steps, or for the echo of the user's denial", () => {
  const step = { type: "start-step" };
  const denial = { type: "tool-output-denied", toolCallId: "a" };
  expect(read([{ type: "start", messageId: "m" }, denial, step, step, FINISH], ["a"])).toEqual([STOP]);
});

test("accepts [DONE] in place of `finish` only between steps", () => {
  expect(read([{ type: "[DONE]" }])).toEqual([STOP]);
  expect(() => read([{ type: "start-step" }, { type: "[DONE]" }])).toThrow("truncated");
});
