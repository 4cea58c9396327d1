import { once } from "node:events";
import http2 from "node:http2";
import fastify from "fastify";
import { readAIStream } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { withBudget } from "octet-chat/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { HI, post, says, serverFor, sleep, streamOf, V2 } from "../support/streams.ts";

const echo = ({ messages }) => new Response(says(messages[0].content));

async function http2Request(listener) {
  const server = http2.createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = http2.connect(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => void (client.destroy(), server.close()));
  return client.request({ ":method": "POST", ...V2 }).end(JSON.stringify(HI));
}

test("node:http2 answers", async () => {
  const request = await http2Request(toNodeHandler(serverFor(echo)));
  expect((await readAIStream(streamOf(Buffer.concat(await request.toArray())))).text).toBe("Hi");
});

test("over node:http2, a reader who leaves during a middleware starts no model", async () => {
  const model = vi.fn(echo);
  let handled;
  const request = await http2Request(async (incoming, outgoing) => {
    const body = Buffer.concat(await incoming.toArray());
    request.close(http2.constants.NGHTTP2_CANCEL);
    await once(outgoing.stream, "close");
    toNodeHandler(serverFor(model))(incoming, outgoing, body);
    handled = await sleep(100).then(() => true);
  });
  await expect.poll(() => handled).toBe(true);
  expect(model).not.toHaveBeenCalled();
});

test("Fastify passes its parsed body, and is told so if it does not", async () => {
  const handler = toNodeHandler(serverFor(echo));
  const app = fastify({ forceCloseConnections: true })
    .all("/with", (request, reply) => handler(request.raw, reply.hijack().raw, request.body))
    .all("/without", (request, reply) => handler(request.raw, reply.hijack().raw));
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  onTestFinished(() => app.close());
  const send = (path) =>
    fetch(url + path, {
      method: "POST",
      body: JSON.stringify(HI),
      headers: { ...V2, "content-type": "application/json" },
    });
  expect((await readAIStream((await send("/with")).body)).text).toBe("Hi");
  expect((await (await send("/without")).json()).message).toContain("pass its body");
});

test.each([
  [{ "sec-fetch-site": "same-site" }, 403],
  [{ origin: "http://other.example" }, 403],
  [{ origin: "http://localhost:8080" }, 403],
  [{ origin: "null" }, 403],
  [{ origin: "http://localhost" }, 200],
  [{ origin: "https://app.example", "x-forwarded-host": "app.example" }, 200],
  [{ origin: "http://other.example", "content-type": "application/json" }, 200],
])("a POST with %j gets %i", async (headers, status) => {
  expect((await serverFor(echo).fetch(post(HI, headers))).status).toBe(status);
});

test("after a stop, waitUntil holds the charge and onFinish", async () => {
  const landed = [];
  const slowly = (what) => () => sleep(800).then(() => landed.push(what));
  async function* endless() {
    for (;;) yield await sleep(5).then(() => ({ type: "text", delta: "word " }));
  }
  const held = [];
  const model = withBudget(endless, {
    key: () => "ann",
    maxTokens: 1e6,
    store: { get: () => 0, add: slowly("charge") },
  });
  const response = await serverFor(model, { onFinish: slowly("onFinish"), waitUntil: (work) => held.push(work) }).fetch(
    post(),
  );
  await sleep(50).then(() => response.body.cancel());
  await Promise.all(held);
  expect(landed.sort()).toEqual(["charge", "onFinish"]);
});
