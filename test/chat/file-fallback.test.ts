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
const marksIn = (chat) =>
  chat
    .getSnapshot()
    .messages.flatMap(({ parts }) => parts.flatMap(({ name, leftOut }) => (leftOut ? `${name} ${leftOut}` : [])));

function chatWith(reply, serverOptions = {}, wrap = (model) => model) {
  const sent = [];
  const fetch = async (_, { body }) => reply(body, sent.push(body)) || new Response(says("Fine"));
  const options = {
    ...connectTo(wrap(openai({ apiKey: "k", model: "m", fetch })), serverOptions),
    storage: memoryStorage(),
  };
  return { chat: createChat(options), sent, options };
}

test("of several files, only the one that the provider refuses is marked, and it stays out after a reload", async () => {
  const { chat, sent, options } = chatWith((body) => body.includes("base64,bad") && refusal("Could not process image"));
  await chat.sendMessage({ text: "1", files: [image("old")] });
  await chat.sendMessage({ text: "2", files: [image("bad"), image("good")] });
  expect([textIn(lastOf(chat)), chat.getSnapshot().error, marksIn(chat)]).toEqual(["Fine", null, ["bad refused"]]);
  sent.length = 0;
  await createChat(options).sendMessage("3");
  expect(sent.map((body) => body.match(/base64,[a-z]+|left out/g))).toEqual([
    ["base64,old", "left out", "base64,good"],
  ]);
});

test("a refusal that does not name files shows first, and the retry goes on without them", async () => {
  const { chat } = chatWith((body) => body.includes("base64,") && refusal("Invalid argument"));
  await chat.sendMessage({ text: "1", files: [image("bad")] });
  expect([lastOf(chat).error.message, marksIn(chat)]).toEqual(["Invalid argument", []]);
  await chat.retry();
  expect([textIn(lastOf(chat)), marksIn(chat)]).toEqual(["Fine", ["bad refused"]]);
});

test.each([
  ["an outage", 503, "The image service is down"],
  ["a wrong key", 401, "See the documentation"],
  ["a refusal that holds without them too", 400, "Bad image settings"],
])("%s drops no file", async (_, status, message) => {
  let failing = true;
  const { chat, sent } = chatWith(() => failing && refusal(message, status));
  await chat.sendMessage({ text: "1", files: [image("good")] });
  await chat.retry();
  failing = false;
  await chat.retry();
  expect([textIn(lastOf(chat)), marksIn(chat), sent.at(-1)]).toEqual([
    "Fine",
    [],
    expect.stringContaining("base64,good"),
  ]);
});

test("when files together pass the limit the oldest go, and one that can never fit goes alone", async () => {
  const { chat } = chatWith(() => {}, { maxRequestBytes: 10_000 });
  for (const name of ["a", "b", "c", "d"]) await chat.sendMessage({ text: name, files: [image(name, 4000)] });
  expect(marksIn(chat)).toEqual(["a too_large", "b too_large"]);
  await chat.sendMessage({ text: "huge", files: [image("huge", 20_000)] });
  expect([textIn(lastOf(chat)), ...marksIn(chat).slice(2)]).toEqual(["Fine", "huge too_large"]);
});

test.each([
  ["refuses with 413", () => new Response("FUNCTION_PAYLOAD_TOO_LARGE", { status: 413 })],
  ["cuts the body short", (send, init) => send({ ...init, body: init.body.slice(0, 6000) })],
])("a host's lower limit is found too, where it %s", async (_, host) => {
  const { options } = chatWith(() => {});
  const send = (init) => options.fetch(options.url, init);
  const chat = createChat({
    ...options,
    fetch: async (_url, init) => (init.body.length > 6000 ? host(send, init) : send(init)),
  });
  for (const name of ["a", "b"]) await chat.sendMessage({ text: name, files: [image(name, 4000)] });
  expect([textIn(lastOf(chat)), marksIn(chat)]).toEqual(["Fine", ["a too_large"]]);
});

test("the images of tools give way in the same way", async () => {
  const call = sse(chunk({ tool_calls: [{ id: "c", function: { name: "look" } }] }, "tool_calls"));
  const tools = { look: { execute: () => toolContent([{ type: "text", text: "Page" }, image("shot", 6000)]) } };
  const { chat, sent } = chatWith(
    (_, count) => count % 2 && new Response(call),
    { maxRequestBytes: 10_000 },
    (model) => withTools(model, { tools }),
  );
  for (const text of ["1", "2", "3"]) await chat.sendMessage(text);
  expect([callsOf(lastOf(chat)).length, marksIn(chat), sent.at(-1)]).toEqual([
    1,
    ["look too_large"],
    expect.stringContaining("A file was left out"),
  ]);
});

test("edit can take a file out, and gives a refused one another chance", async () => {
  const { chat } = chatWith((_, count) => count === 1 && refusal("Bad image"));
  await chat.sendMessage({ text: "1", files: [image("first"), image("second")] });
  const [{ id, parts }] = chat.getSnapshot().messages;
  await chat.edit(id, "2", { files: [parts[2]] });
  expect(chat.getSnapshot().messages[0].parts).toEqual([{ type: "text", text: "2" }, image("second")]);
});
