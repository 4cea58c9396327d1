import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel } from "octet-chat/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { connectTo, lastOf, textIn, texts } from "../support/chats.ts";
import { serve } from "../support/sockets.ts";
import { fromHex, seeded, serverFor, sleep } from "../support/streams.ts";

const START = `0818${Buffer.from('{"v":2,"resumable":true}').toString("hex")}`;
const expectLastText = (chat, text) => expect.poll(() => textIn(lastOf(chat))).toBe(text);
const getStatus = (chat) => chat.getSnapshot().status;

/** A TCP proxy that cuts each connection after a random count of the server's bytes, headers included. */
async function cuttingProxy(target: string, random: () => number) {
  const proxy = { url: "", cuts: 0 };
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(target).port), "127.0.0.1");
    let left = Math.floor(random() * 2500);
    for (const socket of [client, upstream]) socket.on("error", () => {});
    client.on("close", () => upstream.destroy()).pipe(upstream);
    upstream.on("data", (data) => {
      if (left >= data.length) client.write(data);
      else if (left >= 0) {
        proxy.cuts++;
        client.end(data.subarray(0, left));
      }
      left -= data.length;
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  proxy.url = `http://127.0.0.1:${server.address().port}`;
  return proxy;
}

test("delivers every answer intact through 1,000 dropped connections, and runs the model once for each", async () => {
  // The delays are real, because the sockets are: they make some reconnections join an answer that is still running.
  const words = Array.from({ length: 600 }, (_, index) => (index % 100 ? `é😀 ${index} ` : { delay: 5 }));
  const model = scriptedModel([
    { reasoning: "Hm" },
    ...words,
    { tool: "f", id: "c", args: { text: "ü".repeat(900) } },
    { usage: { prompt_tokens: 1, completion_tokens: 2 } },
  ]);
  const url = await serve(serverFor(model, { resume: true }));
  async function answerFrom(address) {
    const chat = createChat({ url: address, resume: true });
    await chat.sendMessage("Q");
    const {
      id: _,
      parts: [reasoning, ...parts],
      ...rest
    } = lastOf(chat);
    return { ...rest, parts, reasoning: reasoning?.text };
  }
  const uncut = await answerFrom(url);
  expect(uncut).toMatchObject({ status: "done", parts: { length: 2 } });
  const proxy = await cuttingProxy(url, seeded(6));
  let answers = 1;
  for (; proxy.cuts < 1000; answers += 40) {
    expect(await Promise.all(Array.from({ length: 40 }, () => answerFrom(proxy.url)))).toEqual(Array(40).fill(uncut));
  }
  expect(model.requests).toHaveLength(answers);
});

test("retries at once, then backs off, and gives up with the partial answer and a retryable error", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const times = [];
  async function fetch() {
    times.push(Date.now());
    if (times.length > 1) throw new TypeError("Load failed");
    return new Response(fromHex(`${START}19024869`));
  }
  const chat = createChat({ url: "/", fetch, resume: { retries: 4 } });
  void chat.sendMessage("Q");
  await vi.advanceTimersByTimeAsync(10);
  expect(getStatus(chat)).toBe("reconnecting");
  expect(times).toHaveLength(2);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(times).toHaveLength(5);
  expect(times[4] - times[3]).toBeGreaterThan(times[2] - times[1]);
  expect(lastOf(chat)).toMatchObject({ parts: [{ text: "Hi" }], error: { code: "network", retryable: true } });
});

test.each(["silence", "visibilitychange", "online"])("reconnects from its offset on %s", async (cause) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const page = new EventTarget();
  vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
  const first = fromHex(`${START}190248`);
  const fetch = vi
    .fn()
    .mockResolvedValueOnce(new Response(new ReadableStream({ start: (controller) => controller.enqueue(first) })))
    .mockResolvedValueOnce(new Response(fromHex("693000")));
  const chat = createChat({ url: "/", fetch, resume: true });
  void chat.sendMessage("Q");
  await vi.advanceTimersByTimeAsync(cause === "silence" ? 45_001 : 5000);
  page.dispatchEvent(new Event(cause));
  await vi.advanceTimersByTimeAsync(10);
  expect(fetch.mock.calls[1][1].headers.get("x-stream-offset")).toBe(`${first.length}`);
  expect(lastOf(chat)).toMatchObject({ status: "done", parts: [{ text: "Hi" }] });
});

test.each(["connecting", "reconnecting"])("Stop aborts the model while the chat is %s", async (status) => {
  const signals = [];
  function silentModel(_input, signal) {
    signals.push(signal);
    return new Promise(() => {});
  }
  const connection = connectTo(silentModel, { resume: true });
  /** Every request reaches the server, but only the response to a DELETE comes back. */
  function lossyFetch(url, init) {
    const response = connection.fetch(url, init);
    return init.method === "DELETE" ? response : Promise.reject(new TypeError("Lost"));
  }
  const fetch = status === "connecting" ? connection.fetch : lossyFetch;
  const chat = createChat({ ...connection, fetch, resume: true });
  void chat.sendMessage("Q");
  await expect.poll(() => signals).toHaveLength(1);
  await expect.poll(() => getStatus(chat)).toBe(status);
  await chat.stop();
  await expect.poll(() => signals[0].aborted).toBe(true);
});

test("attach opens one connection however often it is called, and Stop then stops the answer in both chats", async () => {
  const model = scriptedModel(["Half", { pause: true }, " done"]);
  const connection = connectTo(model, { resume: true });
  const first = createChat({ ...connection, resume: true });
  const sent = first.sendMessage("Q");
  await expectLastText(first, "Half");
  const fetch = vi.fn(connection.fetch);
  const second = createChat({ ...connection, fetch, resume: true, initialMessages: first.getSnapshot().messages });
  const attached = Array.from({ length: 20 }, () => second.attach(model.requests[0].headers.get("x-stream-id")));
  await expect.poll(() => second.getSnapshot().status).toBe("streaming");
  expect(fetch).toHaveBeenCalledTimes(1);
  await second.stop();
  await Promise.all([sent, ...attached]);
  for (const chat of [first, second]) {
    expect(getStatus(chat)).toBe("stopped");
    expect(texts(chat)).toEqual(["Q", "Half"]);
  }
});

test("two chats on one storage run a browser tool once, send a queued message once, and end up equal", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const model = scriptedModel(
    (_, index) => [["Half", { pause: true }, { tool: "f" }], [{ delay: 20 }, " done"], "Second"][index],
  );
  const f = vi.fn(() => sleep(20));
  const options = { ...connectTo(model, { resume: true }), resume: true, storage: memoryStorage(), tools: { f } };
  const first = createChat(options);
  first.subscribe(() => {});
  void first.sendMessage("Q");
  await expectLastText(first, "Half");
  void first.sendMessage("Queued");
  const second = createChat(options);
  second.subscribe(() => {});
  await expect.poll(() => second.getSnapshot().status).toBe("streaming");
  model.next();
  await vi.waitFor(
    () => {
      for (const chat of [first, second]) {
        expect(getStatus(chat)).toBe("done");
        expect(texts(chat)).toEqual(["Q", "Half done", "Queued", "Second"]);
      }
    },
    { timeout: 10_000, interval: 10 },
  );
  expect(f).toHaveBeenCalledTimes(1);
  expect(model.requests).toHaveLength(3);
});

test.each([
  { primary: "stays silent", deliveryOrder: [1], closed: "primary" },
  { primary: "delivers first", deliveryOrder: [0], closed: "backup" },
  { primary: "catches up", deliveryOrder: [1, 0], closed: "backup" },
])(
  "a tab that wakes opens a backup connection, and closes the $closed if the primary $primary",
  async ({ deliveryOrder, closed }) => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const page = new EventTarget();
    vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
    const connections = [];
    const fetch = async (_url, { signal }) =>
      new Response(new ReadableStream({ start: (stream) => connections.push({ stream, signal }) }));
    const chat = createChat({ url: "/", fetch, resume: true });
    void chat.sendMessage("Q");
    await vi.advanceTimersByTimeAsync(1);
    connections[0].stream.enqueue(fromHex(`${START}190148`));
    await vi.advanceTimersByTimeAsync(5000);
    page.dispatchEvent(new Event("visibilitychange"));
    await vi.advanceTimersByTimeAsync(5000);
    expect(connections.map(({ signal }) => signal.aborted)).toEqual([false, false]);
    for (const index of deliveryOrder) {
      connections[index].stream.enqueue(fromHex("8069"));
      await vi.advanceTimersByTimeAsync(100);
    }
    await vi.advanceTimersByTimeAsync(2000);
    expect(textIn(lastOf(chat))).toBe("Hi");
    expect(connections).toHaveLength(2);
    expect(connections[0].signal.aborted).toBe(closed === "primary");
    expect(connections[1].signal.aborted).toBe(closed === "backup");
  },
);
