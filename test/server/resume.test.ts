import { createHash, randomUUID } from "node:crypto";
import { readAIStream } from "octet-chat";
import { memoryStreams } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, test, vi } from "vitest";
import { testStreamStore } from "../support/store-conformance.ts";
import { bytesOf, fromHex, HI, post, serverFor, sleep, V2 } from "../support/streams.ts";

const usage = { prompt_tokens: 1, completion_tokens: 1 };

function resumable(resume = {}, id = randomUUID()) {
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

  test("is bounded in streams and bytes, and drops finished logs first", async () => {
    const store = memoryStreams({ maxStreams: 2, maxBytes: 100 });
    for (const key of ["running", "finished"]) await store.create(key, 60_000);
    await store.append("finished", 0, new Uint8Array(1), true);
    await store.create("third", 60_000);
    expect([await store.read("finished", 0, 0), !!(await store.read("running", 0, 0))]).toEqual([null, true]);
    await expect(store.create("fourth", 60_000)).rejects.toThrow("maxStreams");
    expect(await store.append("third", 0, new Uint8Array(101), false)).toBeNull();
  });
});

test("the answer is written with nobody reading; a repeated POST and a GET get the same bytes", async () => {
  const waitUntil = vi.fn();
  const { model, call, onUsage, onFinish } = resumable({ waitUntil });
  await (await call("POST")).body.cancel();
  const joined = await call("POST");
  model.next();
  await waitUntil.mock.calls[0][0];
  const whole = await bytesOf(joined.body);
  expect(await bytesOf((await call("GET", { "x-stream-offset": "7" })).body)).toEqual(whole.slice(7));
  expect([model.requests.length, onUsage.mock.calls.length]).toEqual([1, 1]);
  expect(onFinish.mock.calls).toMatchObject([[{ status: "done", answer: { text: "Half done" } }]]);
});

test("a stream belongs to its owner, and ids are checked", async () => {
  const { call, model } = resumable({ owner: (request) => request.headers.get("user") });
  await call("POST", { user: "a" });
  const refused = [
    call("GET", { user: "b" }),
    call("DELETE", { user: "b" }),
    call("GET"),
    call("GET", { user: "a", "x-stream-id": "../a:b" }),
    call("GET", { user: "a", "x-stream-offset": "-1" }),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([404, 404, 401, 400, 400]);
  expect(model.requests[0].signal.aborted).toBe(false);
  await call("DELETE", { user: "a" });
  await expect.poll(() => model.requests[0].signal.aborted).toBe(true);
});

test("a DELETE that overtakes its POST starts nothing", async () => {
  const { call, model } = resumable();
  await call("DELETE");
  expect((await readAIStream((await call("POST")).body)).finishReason).toBe("stopped");
  expect(model.requests).toEqual([]);
});

test("a run that nobody reads is aborted, and one that is read is not", async () => {
  const [read, unread] = [resumable({ abortUnreadMs: 200 }), resumable({ abortUnreadMs: 200 })];
  const answer = readAIStream((await read.call("POST")).body);
  await (await unread.call("POST")).body.cancel();
  await expect.poll(() => unread.onFinish.mock.calls).toMatchObject([[{ status: "stopped" }]]);
  await sleep(100);
  read.model.next();
  expect((await answer).text).toBe("Half done");
});

test.each(["create", "append"])(
  "when the store's %s fails, the reader still gets the answer, and onError hears",
  async (method) => {
    const failure = new Error("Down");
    const { call, model, onError } = resumable({
      store: { ...memoryStreams(), [method]: () => Promise.reject(failure) },
    });
    model.next();
    expect(await readAIStream((await call("POST")).body)).toMatchObject({ text: "Half done", error: null });
    await expect.poll(() => onError.mock.calls[0]?.[0]).toBe(failure);
  },
);

test("a log of format version 1 opens under its key", async () => {
  const store = memoryStreams();
  const id = "0123456789abcdef0123456789abcdef";
  const key = `v1:${createHash("sha256").update('"user-1"').digest("hex").slice(0, 32)}:${id}`;
  await store.create(key, 60_000);
  await store.append(key, 0, fromHex("08077b2276223a327d 19024869 8320796f75 300e7b227573616765223a6e756c6c7d"), true);
  expect((await readAIStream((await resumable({ store, owner: () => "user-1" }, id).call("GET")).body)).text).toBe(
    "Hi you",
  );
});
