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
import { expect, onTestFinished, test, vi } from "vitest";
import { ask, post, serverFor } from "../support/streams.ts";

const model = scriptedModel("A");

test.each([
  ["maxSteps", () => withTools(model, { tools: {}, maxSteps: NaN })],
  ["tools", () => withTools(model, { weather: {} })],
  ["retries", () => withRetry(model, { retries: NaN })],
  ["totalMs", () => withTimeout(model, { totalMs: NaN })],
  ["maxRequestBytes", () => createAIStreamServer({ model, maxRequestBytes: "1kb" })],
])("throws immediately for an invalid `%s`", (option, make) => {
  expect(make).toThrow(`\`${option}\``);
});

test("treats a timeout that is too long for a timer as no timeout", async () => {
  // Like real timers, fake ones fire after 1 ms if their delay overflows.
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const slow = scriptedModel([{ delay: 20 }, "A"]);
  const answer = ask(withTimeout(slow, { totalMs: 2 ** 31 }));
  await vi.waitFor(() => expect(slow.requests).toHaveLength(1), { interval: 1 });
  await vi.advanceTimersByTimeAsync(1000);
  expect((await answer).error).toBeNull();
});

test("treats an owner of NaN as signed out", async () => {
  const server = serverFor(model, { history: { store: memoryChats(), owner: () => NaN } });
  const storage = serverStorage({
    url: "http://localhost/",
    fetch: (url, init) => server.fetch(new Request(url, init)),
  });
  await expect(storage.list()).rejects.toMatchObject({ code: "unauthorized" });
});

test("passes the cause of a fallback's hidden failure to onError, but not to the browser", async () => {
  const onError = vi.fn();
  const broken = withSystem(model, () => Promise.reject(new Error("The real cause")));
  const response = await serverFor(withFallback([broken]), { onError }).fetch(post());
  expect(onError.mock.lastCall[0].cause.message).toBe("The real cause");
  expect(await response.text()).not.toContain("real cause");
});

test("generate removes its listener from a signal that outlives the call", async () => {
  const { signal } = new AbortController();
  await generate(model, "Hi", { signal });
  expect(getEventListeners(signal, "abort")).toEqual([]);
});
