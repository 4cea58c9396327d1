import { expect, test } from "vitest";
import { buildToolsField, readConversation } from "../../../src/providers/conversation.ts";

const USER = { role: "user", content: "Hi" };
const read = (input, options = {}, context = {}) =>
  readConversation({ provider: "p" }, { model: "m", ...options }, input, context);

test("joins the system prompts in order, without repeating one", async () => {
  const messages = [{ role: "system", content: "Context" }, { role: "system", content: "Browser" }, USER];
  const { system } = await read(
    { messages },
    { system: "Option", allowFromBrowser: ["system"] },
    { system: "Context" },
  );
  expect(system).toBe("Option\n\nContext\n\nBrowser");
});

test("does not let a browser tool replace a server tool", async () => {
  const input = { messages: [USER], tools: [{ function: { name: "f" } }, { function: { name: "g" } }] };
  const context = { tools: [{ name: "f", description: "Server", parameters: {} }] };
  const { tools } = await read(input, { allowFromBrowser: ["tools"] }, context);
  expect(tools).toMatchObject([{ name: "f", description: "Server" }, { name: "g" }]);
});

test("attaches a result to its call, and makes the call's name and arguments valid", async () => {
  const call = { id: "c", function: { name: "made.up name", arguments: '{"a":"\\ud83c"}' } };
  const result = { role: "tool", tool_call_id: "c", content: "Done" };
  const { turns } = await read({ messages: [USER, { role: "assistant", tool_calls: [call] }, result] });
  expect(turns[1].calls).toEqual([{ id: "c", name: "made_up_name", arguments: '{"a":"\ufffd"}', result: "Done" }]);
});

test("replaces a link to Google's Files API unless stored files are allowed", async () => {
  const part = { type: "image_url", image_url: { url: "https://generativelanguage.googleapis.com./v1/files/1" } };
  const input = { messages: [{ role: "user", content: [part] }] };
  expect((await read(input)).turns[0].content).toEqual([{ type: "text", text: "[A stored file was left out.]" }]);
  expect((await read(input, { allowFromBrowser: ["stored files"] })).turns[0].content).toEqual([part]);
});

test("rejects a conversation whose messages are all empty", async () => {
  await expect(read({ messages: [{ role: "user", content: " " }] })).rejects.toMatchObject({ status: 400 });
});

test("buildToolsField lists built-in tools first, and omits an empty list", () => {
  expect(buildToolsField({ tools: ["search"] }, ["app"])).toEqual({ tools: ["search", "app"] });
  expect(buildToolsField({}, [])).toEqual({});
});
