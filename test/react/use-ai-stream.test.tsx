import { act, renderHook, waitFor } from "@testing-library/react";
import { decodeProviderStream } from "octet-chat";
import { useAIStream } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { StrictMode, useEffect, useRef } from "react";
import { expect, test, vi } from "vitest";
import { connectTo } from "../support/chats.ts";
import { fromHex, says, serverFor } from "../support/streams.ts";
import { serve } from "../support/sockets.ts";

const renderStreamHook = (options) => renderHook(() => useAIStream(options));

test("returns an answer as ordered parts, and parses parallel calls as they stream", async () => {
  const usage = { prompt_tokens: 1, completion_tokens: 2 };
  const args = (id, delta) => ({ type: "tool-args", id, delta });
  const starts = ["a", "b"].map((id) => ({ type: "tool-start", id, name: "f" }));
  const model = scriptedModel([
    { reasoning: "R" },
    "T",
    ...starts,
    args("a", '{"x":"Li'),
    args("b", '{"y":[1,'),
    { pause: true },
    args("b", "2]}"),
    args("a", 's"}'),
    { usage },
  ]);
  const { result } = renderStreamHook({ url: await serve(serverFor(model)) });
  let answer!: Promise<object>;
  act(() => void (answer = result.current.start({ q: 1 })));
  expect(result.current.status).toBe("connecting");
  await waitFor(() =>
    expect(result.current.toolCalls).toMatchObject([{ args: { x: "Li" }, state: "streaming" }, { args: { y: [1] } }]),
  );
  model.next();
  await act(() => answer);
  expect(result.current).toMatchObject({
    ...(await answer),
    status: "done",
    reasoning: "R",
    text: "T",
    finishReason: "tool_calls",
    usage,
  });
  expect(result.current.parts).toMatchObject([
    { type: "reasoning" },
    { type: "text" },
    { args: { x: "Lis" }, state: "ready" },
    { args: { y: [1, 2] } },
  ]);
  act(() => result.current.reset());
  expect(result.current).toMatchObject({ status: "idle", parts: [] });
});

test.each(["stop", "unmount"])(
  "aborts the request on %s, and calls onFinish once with the partial answer",
  async (how) => {
    const model = scriptedModel(["Half", { pause: true }]);
    const onFinish = vi.fn();
    const { result, unmount } = renderStreamHook({ url: await serve(serverFor(model)), onFinish });
    act(() => void result.current.start({}));
    await waitFor(() => expect(result.current.text).toBe("Half"));
    act(how === "stop" ? result.current.stop : unmount);
    await waitFor(() => expect(model.requests[0].signal.aborted).toBe(true));
    expect(onFinish.mock.calls).toMatchObject([[{ status: "stopped", text: "Half", usage: null, error: null }]]);
  },
);

test("ignores the late bytes of a replaced answer", async () => {
  let old;
  const bodies = [
    new ReadableStream({ start: (controller) => void (old = controller) }),
    fromHex("08001903" + "4e6577" + "2900"),
  ];
  const { result } = renderStreamHook({ url: "/", fetch: async () => new Response(bodies.shift()) });
  const [oldBody] = bodies;
  act(() => void result.current.start({}));
  await waitFor(() => expect(oldBody.locked).toBe(true));
  await act(async () => {
    old.enqueue(fromHex("080019034f6c64"));
    await result.current.start({});
  });
  expect(result.current).toMatchObject({ text: "New", status: "done" });
});

test("renders the first delta and the end at once, and throttles the renders between them", async () => {
  let body;
  const renderedLengths = [];
  const options = {
    url: "/",
    fetch: async () => new Response(new ReadableStream({ start: (controller) => void (body = controller) })),
  };
  const { result } = renderHook(() => {
    const stream = useAIStream(options);
    renderedLengths.push(stream.text.length);
    return stream;
  });
  act(() => void result.current.start({}));
  await waitFor(() => expect(body).toBeDefined());
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const receive = (frame, elapsedMs) =>
    act(() => {
      body.enqueue(fromHex(frame));
      return vi.advanceTimersByTimeAsync(elapsedMs);
    });
  // One character of text each millisecond for a second, and then the end of the answer.
  for (let ms = 0; ms < 1000; ms++) await receive("190161", ms === 0 ? 0 : 1);
  await receive("3000", 0);
  vi.useRealTimers();
  const renders = renderedLengths.filter(Boolean);
  expect(renders[0]).toBe(1);
  expect(renders.at(-1)).toBe(1000);
  expect(renders.length).toBeGreaterThanOrEqual(30);
  expect(renders.length).toBeLessThanOrEqual(33);
});

test.each([false, true])(
  "makes one request when an effect calls start under StrictMode (guarded by a ref: %s)",
  async (guarded) => {
    const model = scriptedModel("Hi");
    const onFinish = vi.fn();
    function useAsk() {
      const { start, text } = useAIStream({ ...connectTo(model), onFinish });
      const started = useRef(false);
      useEffect(() => {
        if (!started.current) void start({});
        started.current = guarded;
      }, [start]);
      return text;
    }
    const { result } = renderHook(useAsk, { wrapper: StrictMode });
    await waitFor(() => expect(onFinish).toHaveBeenCalled());
    expect(result.current).toBe("Hi");
    expect(model.requests).toHaveLength(1);
    expect(onFinish).toHaveBeenCalledTimes(1);
  },
);

test("uses the latest options, and keeps the identity of its actions", async () => {
  const model = scriptedModel("Hi");
  const { result, rerender } = renderHook((user) => useAIStream({ ...connectTo(model), headers: { user } }), {
    initialProps: "old",
  });
  const { start } = result.current;
  rerender("new");
  await act(() => start({}));
  expect(model.requests[0].headers.get("user")).toBe("new");
  expect(result.current.start).toBe(start);
});

test.each([
  [
    { code: "http", status: 502, retryable: true, message: "HTTP 502" },
    () => new Response("<html>Bad</html>", { status: 502 }),
  ],
  [{ code: "http", message: "HTTP 404 (check `url`)" }, () => new Response("", { status: 404 })],
  [{ code: "protocol" }, () => new Response("<html>", { headers: { "content-type": "text/html" } })],
  [{ code: "unauthorized", retryable: false }, () => new Response("Sign in", { status: 401 })],
  [{ code: "truncated" }, () => new Response(new Uint8Array())],
  [{ code: "network", retryable: true }, () => Promise.reject(new TypeError("Load failed"))],
  [{ message: expect.stringContaining("expo/fetch") }, () => ({ ok: true, status: 200, headers: new Headers() })],
])("reports a typed error: %j", async (error, fetch) => {
  const onError = vi.fn();
  const { result } = renderStreamHook({ url: "/", fetch, onError });
  await act(() => result.current.start({}));
  expect(result.current).toMatchObject({ status: "error", error });
  expect(onError).toHaveBeenCalledTimes(1);
});

test("reports a 429 from onRequest as rate_limited, with its Retry-After", async () => {
  const onRequest = () => new Response("Slow down", { status: 429, headers: { "retry-after": "3" } });
  const { result } = renderStreamHook(connectTo(scriptedModel("Hi"), { onRequest }));
  await act(() => result.current.start({}));
  expect(result.current.error).toMatchObject({ code: "rate_limited", retryAfterMs: 3000, message: "Slow down" });
});

test("reads an SSE back end with `decode`, without TextDecoderStream or structuredClone", async () => {
  vi.stubGlobal("TextDecoderStream", undefined);
  vi.stubGlobal("structuredClone", undefined);
  const fetch = async () => new Response(says("Direct"), { headers: { "content-type": "text/event-stream" } });
  const { result } = renderStreamHook({ url: "/", fetch, decode: decodeProviderStream });
  await act(() => result.current.start({}));
  expect(result.current).toMatchObject({ status: "done", text: "Direct" });
});
