import { expect, test } from "vitest";
import { readReply } from "../../../src/integrations/read-reply.ts";

/** Reads a body with a reader that passes each JSON event on unchanged. */
async function read(text, input = {}) {
  const turn = { input, signal: new AbortController().signal };
  const events = [];
  const reply = readReply("aiSDK()", new Response(text).body, turn, (emit) => ({ read: emit, end() {} }));
  for await (const event of reply) events.push(event);
  return events.slice(1);
}

test("joins data lines, skips what is not an event, and reads an unterminated last line", async () => {
  const text = ': ping\r\n\r\ndata: {"type":\r\ndata: "a"}\r\n\r\ndata: nonsense\n\ndata: [DONE]';
  expect(await read(text)).toEqual([{ type: "a" }, { type: "[DONE]" }]);
});

test.each([
  ['data: {"type":"RUN_STARTED"}\n\n', "set `backend: agUI()`"],
  ["\b\0\0", "leave `backend` out"],
  ["<html></html>", "check `url`"],
])("gives advice for a reply that starts with %j", async (text, advice) => {
  expect((await read(text))[0].error.message).toContain(advice);
});

test("fails an approved call that has no result when the reply fails", async () => {
  const messages = [{ role: "tool", tool_call_id: "a", approval: { approved: true } }];
  expect(await read("<html>", { messages })).toMatchObject([
    { type: "tool-result", id: "a", error: expect.any(String) },
    { type: "error" },
  ]);
});
