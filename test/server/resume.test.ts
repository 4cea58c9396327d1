import { createHash, randomUUID } from "node:crypto";
import { readAIStream } from "octet-chat";
import { memoryStreams } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { testStreamStore } from "../support/store-conformance.ts";
import { readBytes, fromHex, HI, post, serverFor, V2 } from "../support/streams.ts";

const usage = { prompt_tokens: 1, completion_tokens: 1 };

/** A server whose model says "Half", waits for `model.next()`, and says " done". `call` requests that answer. */
function createResumableServer(resume = {}, id = randomUUID()) {
  const model = scriptedModel(["Half", { pause: true }, " done", { usage }]);
  const hooks = { onUsage: vi.fn(), onFinish: vi.fn(), onError: vi.fn() };
  const server = serverFor(model, { resume, ...hooks });
  const call = (method, headers = {}) =>
    server.fetch(
      method === "POST"
        ? post(HI, { "x-stream-id": id, ...headers })
        : new Request("http://localhost/", { method, headers: { ...V2, "x-stream-id": id, ...headers } }),
    );
  return { model, call, ...hooks };
}

describe("memoryStreams", () => {
  const shared = memoryStreams();
  testStreamStore(() => shared);

  test("limits its streams and bytes, and evicts finished logs first", async () => {
    const store = memoryStreams({ maxStreams: 2, maxBytes: 100 });
    for (const key of ["running", "finished"]) await store.create(key, 60_000);
    await store.append("finished", 0, new Uint8Array(1), true);
    await store.create("third", 60_000);
    expect(await store.read("finished", 0, 0)).toBeNull();
    expect(await store.read("running", 0, 0)).toBeTruthy();
    await expect(store.create("fourth", 60_000)).rejects.toThrow("maxStreams");
    expect(await store.append("third", 0, new Uint8Array(101), false)).toBeNull();
  });
});

test("finishes an answer after its client disconnects, and serves the same bytes to a repeated POST and a GET", async () => {
  const waitUntil = vi.fn();
  const { model, call, onUsage, onFinish } = createResumableServer({ waitUntil });
  await (await call("POST")).body.cancel();
  const repeated = await call("POST");
  model.next();
  await waitUntil.mock.calls[0][0];
  const allBytes = await readBytes(repeated.body);
  expect(await readBytes((await call("GET", { "x-stream-offset": "7" })).body)).toEqual(allBytes.slice(7));
  expect(model.requests).toHaveLength(1);
  expect(onUsage).toHaveBeenCalledOnce();
  expect(onFinish.mock.calls).toMatchObject([[{ status: "done", answer: { text: "Half done" } }]]);
});

test("lets only its owner read or stop an answer, and validates the id and offset", async () => {
  const { call, model } = createResumableServer({ owner: (request) => request.headers.get("user") });
  await call("POST", { user: "a" });
  const getStatus = async (method, headers?) => (await call(method, headers)).status;
  expect(await getStatus("GET", { user: "b" })).toBe(404);
  expect(await getStatus("DELETE", { user: "b" })).toBe(404);
  expect(await getStatus("GET")).toBe(401);
  expect(await getStatus("GET", { user: "a", "x-stream-id": "../a:b" })).toBe(400);
  expect(await getStatus("GET", { user: "a", "x-stream-offset": "-1" })).toBe(400);
  expect(model.requests[0].signal.aborted).toBe(false);
  await call("DELETE", { user: "a" });
  await expect.poll(() => model.requests[0].signal.aborted).toBe(true);
});

test("does not call the model if the DELETE arrives before its POST", async () => {
  const { call, model } = createResumableServer();
  await call("DELETE");
  expect((await readAIStream((await call("POST")).body)).finishReason).toBe("stopped");
  expect(model.requests).toEqual([]);
});

test("stops an answer that nobody reads, but not one that is being read", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  onTestFinished(() => vi.useRealTimers());
  const read = createResumableServer({ abortUnreadMs: 200 });
  const unread = createResumableServer({ abortUnreadMs: 200 });
  const answer = readAIStream((await read.call("POST")).body);
  await (await unread.call("POST")).body.cancel();
  await vi.advanceTimersByTimeAsync(3000);
  expect(unread.onFinish.mock.calls).toMatchObject([[{ status: "stopped" }]]);
  read.model.next();
  expect((await answer).text).toBe("Half done");
});

test.each(["create", "append"])(
  "still streams the answer when the store's %s fails, and reports the failure to onError",
  async (method) => {
    const failure = new Error("Down");
    const { call, model, onError } = createResumableServer({
      store: { ...memoryStreams(), [method]: () => Promise.reject(failure) },
    });
    model.next();
    expect(await readAIStream((await call("POST")).body)).toMatchObject({ text: "Half done", error: null });
    await expect.poll(() => onError.mock.calls[0]?.[0]).toBe(failure);
  },
);

test("reads a stored log with the key and bytes of format version 1", async () => {
  const store = memoryStreams();
  const id = "0123456789abcdef0123456789abcdef";
  const key = `v1:${createHash("sha256").update('"user-1"').digest("hex").slice(0, 32)}:${id}`;
  await store.create(key, 60_000);
  await store.append(key, 0, fromHex("08077b2276223a327d 19024869 8320796f75 300e7b227573616765223a6e756c6c7d"), true);
  expect(
    (await readAIStream((await createResumableServer({ store, owner: () => "user-1" }, id).call("GET")).body)).text,
  ).toBe("Hi you");
});
