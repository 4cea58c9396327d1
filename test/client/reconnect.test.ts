import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel } from "octet-chat/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { connectTo, lastOf, textIn, texts } from "../support/chats.ts";
import { serve } from "../support/sockets.ts";
import { fromHex, seeded, serverFor, sleep } from "../support/streams.ts";

const START = `0818${Buffer.from('{"v":2,"resumable":true}').toString("hex")}`;
const pausing = () => scriptedModel(["Half", { pause: true }, " done"]);
const shows = (chat, text) => expect.poll(() => textIn(lastOf(chat))).toBe(text);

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

test("through 1,000 cuts, every answer equals the uncut one, and the model runs once for each", async () => {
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
  const fetch = async () =>
    times.push(Date.now()) === 1
      ? new Response(fromHex(`${START}19024869`))
      : Promise.reject(new TypeError("Load failed"));
  const chat = createChat({ url: "/", fetch, resume: { retries: 4 } });
  void chat.sendMessage("Q");
  await vi.advanceTimersByTimeAsync(10);
  expect([chat.getSnapshot().status, times.length]).toEqual(["reconnecting", 2]);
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

test("Stop reaches the model before the first byte, and while reconnecting", async () => {
  const signals = [];
  const slow = connectTo((_, signal) => (signals.push(signal), new Promise(() => {})), { resume: true });
  for (const [status, fetch] of [
    ["connecting", slow.fetch],
    [
      "reconnecting",
      (url, init) =>
        init.method === "DELETE"
          ? slow.fetch(url, init)
          : (void slow.fetch(url, init), Promise.reject(new TypeError("Lost"))),
    ],
  ]) {
    const chat = createChat({ ...slow, fetch, resume: true });
    void chat.sendMessage("Q");
    await expect.poll(() => [chat.getSnapshot().status, signals.length]).toEqual([status, 1]);
    await chat.stop();
    await expect.poll(() => signals[0].aborted).toBe(true);
    signals.pop();
  }
});

test("attach follows a run once, however often it is called, and can stop it for all", async () => {
  const model = pausing();
  const connection = connectTo(model, { resume: true });
  const first = createChat({ ...connection, resume: true });
  const sent = first.sendMessage("Q");
  await shows(first, "Half");
  const fetch = vi.fn(connection.fetch);
  const second = createChat({ ...connection, fetch, resume: true, initialMessages: first.getSnapshot().messages });
  const attached = Array.from({ length: 20 }, () => second.attach(model.requests[0].headers.get("x-stream-id")));
  await expect.poll(() => second.getSnapshot().status).toBe("streaming");
  expect(fetch).toHaveBeenCalledTimes(1);
  await second.stop();
  await Promise.all([sent, ...attached]);
  expect([first, second].map((chat) => [chat.getSnapshot().status, ...texts(chat)])).toEqual(
    Array(2).fill(["stopped", "Q", "Half"]),
  );
});

test("of two chats on one storage, one runs the browser tool, one sends the queue, and both end alike", async () => {
  const model = scriptedModel(
    (_, index) => [["Half", { pause: true }, { tool: "f" }], [{ delay: 20 }, " done"], "Second"][index],
  );
  const f = vi.fn(() => sleep(20));
  const options = { ...connectTo(model, { resume: true }), resume: true, storage: memoryStorage(), tools: { f } };
  const first = createChat(options);
  first.subscribe(() => {});
  void first.sendMessage("Q");
  await shows(first, "Half");
  void first.sendMessage("Queued");
  const second = createChat(options);
  second.subscribe(() => {});
  await expect.poll(() => second.getSnapshot().status).toBe("streaming");
  model.next();
  await expect
    .poll(() => [first, second].map((chat) => [chat.getSnapshot().status, ...texts(chat)]))
    .toEqual(Array(2).fill(["done", "Q", "Half done", "Queued", "Second"]));
  expect([f.mock.calls.length, model.requests.length]).toEqual([1, 3]);
});

test.each([
  ["stays silent", 1, [true, false]],
  ["speaks first", 0, [false, true]],
  ["catches up", 2, [false, true]],
])(
  "a tab that wakes opens a second connection, and keeps the right one when the first %s",
  async (_, order, dropped) => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const page = new EventTarget();
    vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
    const lines = [];
    const fetch = async (_url, { signal }) =>
      new Response(new ReadableStream({ start: (stream) => lines.push({ stream, signal }) }));
    const chat = createChat({ url: "/", fetch, resume: true });
    void chat.sendMessage("Q");
    await vi.advanceTimersByTimeAsync(1);
    lines[0].stream.enqueue(fromHex(`${START}190148`));
    await vi.advanceTimersByTimeAsync(5000);
    page.dispatchEvent(new Event("visibilitychange"));
    await vi.advanceTimersByTimeAsync(5000);
    expect(lines.map(({ signal }) => signal.aborted)).toEqual([false, false]);
    for (const line of [[0], [1], [1, 0]][order]) {
      lines[line].stream.enqueue(fromHex("8069"));
      await vi.advanceTimersByTimeAsync(100);
    }
    await vi.advanceTimersByTimeAsync(2000);
    expect([textIn(lastOf(chat)), lines.map(({ signal }) => signal.aborted)]).toEqual(["Hi", dropped]);
  },
);
