import { once } from "node:events";
import http2 from "node:http2";
import fastify from "fastify";
import { decodeAIStream, readAIStream } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { withBudget } from "octet-chat/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { HI, post, says, serverFor, sleep, toStream, V2 } from "../support/streams.ts";

const echo = ({ messages }) => new Response(says(messages[0].content));

async function http2Request(listener) {
  const server = http2.createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = http2.connect(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => {
    client.destroy();
    server.close();
  });
  return client.request({ ":method": "POST", ...V2 }).end(JSON.stringify(HI));
}

test("streams an answer over node:http2", async () => {
  const request = await http2Request(toNodeHandler(serverFor(echo)));
  expect((await readAIStream(toStream(Buffer.concat(await request.toArray())))).text).toBe("Hi");
});

test("does not call the model if an HTTP/2 client disconnects during a middleware", async () => {
  const model = vi.fn(echo);
  const server = serverFor(model);
  const fetchSpy = vi.spyOn(server, "fetch");
  let handled = false;
  const request = await http2Request(async (incoming, outgoing) => {
    const body = Buffer.concat(await incoming.toArray());
    request.close(http2.constants.NGHTTP2_CANCEL);
    await once(outgoing.stream, "close");
    toNodeHandler(server)(incoming, outgoing, body);
    handled = true;
  });
  await expect.poll(() => handled).toBe(true);
  expect(fetchSpy).not.toHaveBeenCalled();
  expect(model).not.toHaveBeenCalled();
});

test("accepts Fastify's parsed body, and explains the fix if it is not passed", async () => {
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
])("the cross-origin check answers a POST with %j with %i", async (headers, status) => {
  expect((await serverFor(echo).fetch(post(HI, headers))).status).toBe(status);
});

test("after a stop, waitUntil keeps the host alive until the budget is charged and onFinish is done", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const completed = [];
  const slowTask = (name) => () => sleep(800).then(() => completed.push(name));
  async function* stallingModel() {
    yield { type: "text", delta: "word " };
    await new Promise(() => {});
  }
  const model = withBudget(stallingModel, {
    key: () => "ann",
    maxTokens: 1e6,
    store: { get: () => 0, add: slowTask("charge") },
  });
  const waitUntil = vi.fn();
  const response = await serverFor(model, { onFinish: slowTask("onFinish"), waitUntil }).fetch(post());
  for await (const event of decodeAIStream(response.body)) {
    if (event.type === "text") break;
  }

  const completedAtShutdown = Promise.all(waitUntil.mock.calls.flat()).then(() => completed.toSorted());
  await vi.advanceTimersByTimeAsync(5000);
  expect(await completedAtShutdown).toEqual(["charge", "onFinish"]);
});
