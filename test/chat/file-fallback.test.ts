import { createChat, memoryStorage } from "octet-chat";
import { openai, toolContent, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { callsOf, connectTo, lastOf, textIn } from "../support/chats.ts";
import { chunk, says, sse } from "../support/streams.ts";

const image = (name: string, size = 8) => ({
  type: "file",
  name,
  mediaType: "image/png",
  url: `data:image/png;base64,${name.padEnd(size, "A")}`,
});
const refusal = (message, status = 400) => Response.json({ error: { message } }, { status });
const leftOutFiles = (chat) =>
  chat
    .getSnapshot()
    .messages.flatMap(({ parts }) => parts.flatMap(({ name, leftOut }) => (leftOut ? `${name} ${leftOut}` : [])));

/** A chat whose provider responds with `reply(body, requestCount)`, or with "Fine" if that returns no response. */
function chatWithProvider(reply, serverOptions = {}, wrap = (model) => model) {
  const sent = [];
  const fetch = async (_, { body }) => reply(body, sent.push(body)) || new Response(says("Fine"));
  const options = {
    ...connectTo(wrap(openai({ apiKey: "k", model: "m", fetch })), serverOptions),
    storage: memoryStorage(),
  };
  return { chat: createChat(options), sent, options };
}

test("leaves out only the file that the provider refuses, also after a reload", async () => {
  const { chat, sent, options } = chatWithProvider(
    (body) => body.includes("base64,bad") && refusal("Could not process image"),
  );
  await chat.sendMessage({ text: "1", files: [image("old")] });
  await chat.sendMessage({ text: "2", files: [image("bad"), image("good")] });
  expect(textIn(lastOf(chat))).toBe("Fine");
  expect(chat.getSnapshot().error).toBeNull();
  expect(leftOutFiles(chat)).toEqual(["bad refused"]);
  sent.length = 0;
  await createChat(options).sendMessage("3");
  expect(sent.map((body) => body.match(/base64,[a-z]+|left out/g))).toEqual([
    ["base64,old", "left out", "base64,good"],
  ]);
});

test("shows a refusal that does not mention files, and leaves the files out on retry", async () => {
  const { chat } = chatWithProvider((body) => body.includes("base64,") && refusal("Invalid argument"));
  await chat.sendMessage({ text: "1", files: [image("bad")] });
  expect(lastOf(chat).error.message).toBe("Invalid argument");
  expect(leftOutFiles(chat)).toEqual([]);
  await chat.retry();
  expect(textIn(lastOf(chat))).toBe("Fine");
  expect(leftOutFiles(chat)).toEqual(["bad refused"]);
});

test.each([
  ["an outage", 503, "The image service is down"],
  ["a wrong key", 401, "See the documentation"],
  ["a refusal that also happens without files", 400, "Bad image settings"],
])("keeps all files after %s", async (_, status, message) => {
  let failing = true;
  const { chat, sent } = chatWithProvider(() => failing && refusal(message, status));
  await chat.sendMessage({ text: "1", files: [image("good")] });
  await chat.retry();
  failing = false;
  await chat.retry();
  expect(textIn(lastOf(chat))).toBe("Fine");
  expect(leftOutFiles(chat)).toEqual([]);
  expect(sent.at(-1)).toContain("base64,good");
});

test("leaves out the oldest files when over the size limit, or only the new one if it can never fit", async () => {
  const { chat } = chatWithProvider(() => {}, { maxRequestBytes: 10_000 });
  for (const name of ["a", "b", "c", "d"]) await chat.sendMessage({ text: name, files: [image(name, 4000)] });
  expect(leftOutFiles(chat)).toEqual(["a too_large", "b too_large"]);
  await chat.sendMessage({ text: "huge", files: [image("huge", 20_000)] });
  expect(textIn(lastOf(chat))).toBe("Fine");
  expect(leftOutFiles(chat).slice(2)).toEqual(["huge too_large"]);
});

test.each([
  ["refuses with 413", () => new Response("FUNCTION_PAYLOAD_TOO_LARGE", { status: 413 })],
  ["cuts the body short", (send, init) => send({ ...init, body: init.body.slice(0, 6000) })],
])("finds the lower size limit of a host that %s", async (_, host) => {
  const { options } = chatWithProvider(() => {});
  const send = (init) => options.fetch(options.url, init);
  const chat = createChat({
    ...options,
    fetch: async (_url, init) => (init.body.length > 6000 ? host(send, init) : send(init)),
  });
  for (const name of ["a", "b"]) await chat.sendMessage({ text: name, files: [image(name, 4000)] });
  expect(textIn(lastOf(chat))).toBe("Fine");
  expect(leftOutFiles(chat)).toEqual(["a too_large"]);
});

test("leaves out the images in old tool results when over the size limit", async () => {
  const call = sse(chunk({ tool_calls: [{ id: "c", function: { name: "screenshot" } }] }, "tool_calls"));
  const tools = { screenshot: { execute: () => toolContent([{ type: "text", text: "Page" }, image("shot", 6000)]) } };
  const { chat, sent } = chatWithProvider(
    (_, count) => count % 2 && new Response(call),
    { maxRequestBytes: 10_000 },
    (model) => withTools(model, { tools }),
  );
  for (const text of ["1", "2", "3"]) await chat.sendMessage(text);
  expect(callsOf(lastOf(chat))).toHaveLength(1);
  expect(leftOutFiles(chat)).toEqual(["screenshot too_large"]);
  expect(sent.at(-1)).toContain("A file was left out");
});

test("lets an edit remove a file, and tries a refused file again", async () => {
  const { chat } = chatWithProvider((_, count) => count === 1 && refusal("Bad image"));
  await chat.sendMessage({ text: "1", files: [image("first"), image("second")] });
  const [{ id, parts }] = chat.getSnapshot().messages;
  await chat.edit(id, "2", { files: [parts[2]] });
  expect(chat.getSnapshot().messages[0].parts).toEqual([{ type: "text", text: "2" }, image("second")]);
});
