import { getEventListeners } from "node:events";
import { serverStorage } from "octet-chat";
import {
  createAIStreamServer,
  generate,
  memoryChats,
  scriptedModel,
  withFallback,
  withRetry,
  withSystem,
  withTimeout,
  withTools,
} from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { ask, post, serverFor } from "../support/streams.ts";

const model = scriptedModel([{ delay: 20 }, "A"]);

test.each([
  ["maxSteps", () => withTools(model, { tools: {}, maxSteps: NaN })],
  ["tools", () => withTools(model, { weather: {} })],
  ["retries", () => withRetry(model, { retries: NaN })],
  ["totalMs", () => withTimeout(model, { totalMs: NaN })],
  ["maxRequestBytes", () => createAIStreamServer({ onFetch: model, maxRequestBytes: "1kb" })],
])("a bad `%s` is refused at once", (option, make) => {
  expect(make).toThrow(`\`${option}\``);
});

test("a limit too long for a timer is no limit", async () => {
  expect((await ask(withTimeout(model, { totalMs: 2 ** 31 }))).error).toBeNull();
});

test("an owner of NaN is nobody", async () => {
  const server = serverFor(model, { history: { store: memoryChats(), owner: () => NaN } });
  const storage = serverStorage({
    url: "http://localhost/",
    fetch: (url, init) => server.fetch(new Request(url, init)),
  });
  await expect(storage.list()).rejects.toMatchObject({ code: "unauthorized" });
});

test("the cause of a fallback's hidden failure reaches onError, and not the browser", async () => {
  const onError = vi.fn();
  const broken = withSystem(model, () => Promise.reject(new Error("The real cause")));
  const response = await serverFor(withFallback([broken]), { onError }).fetch(post());
  expect([onError.mock.lastCall[0].cause.message, await response.text()]).toEqual([
    "The real cause",
    expect.not.stringContaining("real cause"),
  ]);
});

test("generate leaves nothing on a signal that outlives it", async () => {
  const { signal } = new AbortController();
  await generate(model, "Hi", { signal });
  expect(getEventListeners(signal, "abort")).toEqual([]);
});
