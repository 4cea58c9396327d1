import express from "express";
import { AIStreamError, createAIStreamServer, decodeAIStream, readAIStream } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, test, vi } from "vitest";
import { listen, serve } from "../support/sockets.ts";
import { ask, chunk, readHex, HI, post, says, serverFor, sleep, sse, toStream, utf8, V2 } from "../support/streams.ts";

const usage = { prompt_tokens: 1, completion_tokens: 2 };
const hello = () => new Response(says("Hi"));

describe("HTTP", () => {
  test("tells proxies not to buffer or transform an answer", async () => {
    expect(Object.fromEntries((await serverFor(hello).fetch(post())).headers)).toEqual({
      "content-type": "application/octet-stream",
      "cache-control": "no-store, no-transform",
      "x-content-type-options": "nosniff",
      "x-accel-buffering": "no",
    });
  });

  test.each([
    [405, "a GET", () => new Request("http://localhost/")],
    [400, "a JSON array", () => post([1])],
    [400, "malformed JSON", () => post({}, {}, { body: "{" })],
    [403, "a cross-site POST that is not JSON", () => post(HI, { "sec-fetch-site": "cross-site" })],
    [
      403,
      "a cross-site POST that only mentions JSON in its type",
      () => post(HI, { "sec-fetch-site": "cross-site", "content-type": "text/plain; application/json" }),
    ],
    [
      200,
      "a cross-site JSON POST",
      () => post(HI, { "sec-fetch-site": "cross-site", "content-type": "application/json" }),
    ],
  ])("responds with %i to %s", async (status, _, createRequest) => {
    const response = await serverFor(hello).fetch(createRequest());
    expect(response.status).toBe(status);
  });

  test("accepts any cross-site POST with allowCrossSite", async () => {
    expect(
      (await serverFor(hello, { allowCrossSite: true }).fetch(post(HI, { "sec-fetch-site": "cross-site" }))).status,
    ).toBe(200);
  });

  test("stops reading an endless request at 20 MB, and responds with 413", async () => {
    let megabytesSent = 0;
    const body = new ReadableStream({
      pull(controller) {
        megabytesSent++;
        controller.enqueue(new Uint8Array(2 ** 20));
      },
    });
    expect((await serverFor(hello).fetch(post({}, {}, { body, duplex: "half" }))).status).toBe(413);
    expect(megabytesSent).toBeLessThan(24);
  });

  test("sends an early failure as text to a v1 client, and as JSON to a v2 client", async () => {
    const server = serverFor(() => Promise.reject(new AIStreamError("budget", "Spent.", { status: 402 })));
    expect(await (await server.fetch(post(HI, { accept: "*/*" }))).text()).toBe("Spent.");
    expect(await (await server.fetch(post())).json()).toEqual({
      code: "budget",
      forUser: true,
      message: "Spent.",
      retryable: false,
      status: 402,
    });
  });

  test("streams the events as NDJSON on request", async () => {
    const lines = await (await serverFor(hello).fetch(post(HI, { accept: "application/x-ndjson" }))).text();
    expect(
      lines
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).type),
    ).toEqual(["start", "text", "end", "done"]);
  });

  test("starts the response with a ping if the model is slow, and sends a later failure as a frame", async () => {
    let fail;
    const response = await serverFor(() => new Promise((_, reject) => (fail = reject)), { pingIntervalMs: 5 }).fetch(
      post(),
    );
    fail(new Error("Late."));
    const [raw, decoded] = response.body.tee();
    expect(await readHex(raw)).toMatch(/^08077b2276223a327d5000/);
    expect((await readAIStream(decoded)).error.message).toBe("Late.");
  });
});

describe("hooks", () => {
  test("lets onRequest respond to any method before the body is read", async () => {
    const server = serverFor(hello, { onRequest: (request) => new Response(`${request.bodyUsed}`, { status: 401 }) });
    expect(await (await server.fetch(post())).text()).toBe("false");
    expect((await server.fetch(new Request("http://localhost/"))).status).toBe(401);
  });

  test("waits for onUsage to set the cost, and skips it if there is no usage", async () => {
    const onUsage = vi.fn(async (reported) => {
      await new Promise(setImmediate);
      reported.cost = 3;
    });
    await readAIStream((await serverFor(hello, { onUsage }).fetch(post())).body);
    expect(onUsage).not.toHaveBeenCalled();
    const answer = await readAIStream(
      (await serverFor(scriptedModel([{ usage: { ...usage } }]), { onUsage }).fetch(post())).body,
    );
    expect(answer.usage.cost).toBe(3);
  });

  test.each([
    ["done", "[DONE]"],
    ["error", { error: "Broke" }],
    ["stopped", undefined],
  ])("calls onFinish once with the status %s, and the text and usage so far", async (status, last) => {
    const onFinish = vi.fn();
    const waitUntil = vi.fn();
    const body = utf8(sse({ ...chunk({ content: "Hi" }), usage }, ...(last ? [last] : [])));
    const response = await serverFor(() => new ReadableStream({ start: (controller) => controller.enqueue(body) }), {
      onFinish,
      waitUntil,
    }).fetch(post());
    // A stopped answer is read only up to its text. The others are read to their end.
    for await (const event of decodeAIStream(response.body)) {
      if (status === "stopped" && event.type === "text") break;
    }
    await waitUntil.mock.calls[0][0];
    expect(onFinish.mock.calls).toMatchObject([[{ status, input: HI, answer: { text: "Hi", usage } }]]);
  });

  test("passes the original error to onError, and sends the message that it returns", async () => {
    const thrown = new Error("Secret");
    const onError = vi.fn(() => "Sorry.");
    expect((await (await serverFor(() => Promise.reject(thrown), { onError }).fetch(post())).json()).message).toBe(
      "Sorry.",
    );
    expect(onError.mock.calls[0][0]).toBe(thrown);
  });

  test("redacts API keys in the response and the log, and hides a hook's error message", async () => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    const key = `sk-${"a1B2".repeat(8)}`;
    const response = await serverFor(() => Promise.reject(new Error(`Bad key ${key}\n    at secret.js:1`)), {
      onError: undefined,
    }).fetch(post());
    expect((await response.json()).message).toBe("Bad key [redacted]");
    expect(log.mock.calls.join()).toMatch(/Bad key \[redacted]/);
    const hidden = await serverFor(hello, { onRequest: () => Promise.reject(new Error("db.internal")) }).fetch(post());
    expect((await hidden.json()).message).toBe("Something went wrong on the server.");
  });

  test("responds with 500 if the model returns nothing", async () =>
    expect((await ask(() => null)).error.status).toBe(500));
});

describe("over a socket", () => {
  test("pauses the provider for a slow client, and aborts it when the client disconnects", async () => {
    const largeDelta = utf8(sse(chunk({ content: "a".repeat(65_536) })));
    let pulls = 0;
    let signal;
    function endlessModel(_, modelSignal) {
      signal = modelSignal;
      return new ReadableStream({
        pull(controller) {
          pulls++;
          controller.enqueue(largeDelta);
        },
      });
    }
    const url = await serve(serverFor(endlessModel));
    const response = await fetch(url, { method: "POST", body: "{}", headers: V2 });
    // This needs real time: the socket's buffers are full once the provider has not been read for a while.
    let previousPulls;
    do {
      previousPulls = pulls;
      await sleep(200);
    } while (pulls !== previousPulls && pulls < 1000);
    expect(pulls).toBeLessThan(1000);
    await response.body.cancel();
    await expect.poll(() => signal.aborted).toBe(true);
  });

  test("aborts the model if the client disconnects before the answer starts", async () => {
    const controller = new AbortController();
    let signal;
    function stalledModel(_, modelSignal) {
      signal = modelSignal;
      controller.abort();
      return new Promise(() => {});
    }
    const url = await serve(serverFor(stalledModel));
    await fetch(url, { method: "POST", body: "{}", signal: controller.signal }).catch(() => {});
    await expect.poll(() => signal.aborted).toBe(true);
  });

  test("delivers the 413 to a client that is still sending", async () => {
    const url = await serve(serverFor(hello, { maxRequestBytes: 100 }));
    expect((await fetch(url, { method: "POST", body: toStream("a".repeat(1e6), [1e4]), duplex: "half" })).status).toBe(
      413,
    );
  });

  test("accepts a body that Express's JSON parser has already read", async () => {
    const url = await listen(
      express()
        .use(express.json())
        .post("/", toNodeHandler(serverFor((input) => new Response(says(input.word))))),
    );
    const response = await fetch(url, {
      method: "POST",
      body: '{"word":"é"}',
      headers: { "content-type": "application/json" },
    });
    expect((await readAIStream(response.body)).text).toBe("é");
  });
});

describe("the model option", () => {
  const model = async function* () {
    yield { type: "text", delta: "Hello" };
  };

  test.each(["model", "onFetch"])("is accepted as `%s`", async (name) => {
    const response = await createAIStreamServer({ [name]: model }).fetch(post());
    expect(await readAIStream(response.body)).toMatchObject({ text: "Hello", error: null });
  });

  test("is rejected under both names at once", () => {
    expect(() => createAIStreamServer({ model, onFetch: model })).toThrow("both `model` and `onFetch`");
  });

  test("is required", () => {
    expect(() => createAIStreamServer({})).toThrow("needs a `model` function");
  });
});
