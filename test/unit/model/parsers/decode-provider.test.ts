import { expect, test } from "vitest";
import { decodeProviderStream } from "../../../../src/model/parsers/decode-provider.ts";

async function decode(text) {
  const events = [];
  for await (const event of decodeProviderStream(text === null ? null : new Response(text).body)) events.push(event);
  return events;
}
const HI = 'data: {"choices":[{"delta":{"content":"Hi"}}]}\n\n';

test("ignores whatever follows [DONE]", async () => {
  expect(await decode(`${HI}data: [DONE]\n\n${HI}`)).toEqual([
    { type: "start" },
    { type: "text", delta: "Hi" },
    { type: "end", reason: "stop" },
    { type: "done", usage: null },
  ]);
});

test.each([
  ["no body", null, "truncated before its end"],
  ["no end marker", HI, "truncated before its end"],
  ["an error as text", `${HI}event: error\ndata: Busy\n\n`, "Busy"],
  ["a malformed event", 'data: {"choices":[{"finish_reason":1}]}\n\n', "cannot be read"],
  ["an unknown format", "Hello", "It began with Hello"],
])("ends with an error event for %s", async (_, text, message) => {
  expect((await decode(text)).at(-1).error.message).toContain(message);
});
