import express from "express";
import { AIStreamError, createAIStreamServer, readAIStream } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, test, vi } from "vitest";
import { listen, serve } from "../support/sockets.ts";
import { ask, chunk, hexOf, HI, post, says, serverFor, sleep, sse, streamOf, utf8, V2 } from "../support/streams.ts";

const usage = { prompt_tokens: 1, completion_tokens: 2 };
const hello = () => new Response(says("Hi"));

describe("HTTP", () => {
  test("an answer tells proxies not to hold or change it", async () => {
    expect(Object.fromEntries((await serverFor(hello).fetch(post())).headers)).toEqual({
      "content-type": "application/octet-stream",
      "cache-control": "no-store, no-transform",
      "x-content-type-options": "nosniff",
      "x-accel-buffering": "no",
    });
  });

  test.each([
    [405, () => new Request("http://localhost/")],
    [400, () => post([1])],
    [400, () => post({}, {}, { body: "{" })],
    [403, () => post(HI, { "sec-fetch-site": "cross-site" })],
    [403, () => post(HI, { "sec-fetch-site": "cross-site", "content-type": "text/plain; application/json" })],
    [200, () => post(HI, { "sec-fetch-site": "cross-site", "content-type": "application/json" })],
  ])("%i for request %#", async (status, request) =>
    expect((await serverFor(hello).fetch(request())).status).toBe(status),
  );

  test("allowCrossSite lets such a request in", async () => {
    expect(
      (await serverFor(hello, { allowCrossSite: true }).fetch(post(HI, { "sec-fetch-site": "cross-site" }))).status,
    ).toBe(200);
  });

  test("an endless request gets 413 at 20 MB", async () => {
    let sent = 0;
    const body = new ReadableStream({ pull: (controller) => (sent++, controller.enqueue(new Uint8Array(2 ** 20))) });
    expect((await serverFor(hello).fetch(post({}, {}, { body, duplex: "half" }))).status).toBe(413);
    expect(sent).toBeLessThan(24);
  });

  test("a failure before the answer is text in version 1, and JSON in version 2", async () => {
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

  test("NDJSON has the same events", async () => {
    const lines = await (await serverFor(hello).fetch(post(HI, { accept: "application/x-ndjson" }))).text();
    expect(
      lines
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).type),
    ).toEqual(["start", "text", "end", "done"]);
  });

  test("pings start the response while the model is slow, and its failure is then a frame", async () => {
    let fail;
    const response = await serverFor(() => new Promise((_, reject) => (fail = reject)), { pingIntervalMs: 5 }).fetch(
      post(),
    );
    fail(new Error("Late."));
    const [raw, decoded] = response.body.tee();
    expect(await hexOf(raw)).toMatch(/^08077b2276223a327d5000/);
    expect((await readAIStream(decoded)).error.message).toBe("Late.");
  });
});

describe("hooks", () => {
  test("onRequest answers first, for any method, before the body is read", async () => {
    const server = serverFor(hello, { onRequest: (request) => new Response(`${request.bodyUsed}`, { status: 401 }) });
    expect(await (await server.fetch(post())).text()).toBe("false");
    expect((await server.fetch(new Request("http://localhost/"))).status).toBe(401);
  });

  test("onUsage is awaited and sets the cost, and is not called without usage", async () => {
    const onUsage = vi.fn(async (given) => (await sleep(5), (given.cost = 3)));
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
  ])("onFinish runs once when %s, with the text and the usage so far", async (status, last) => {
    const onFinish = vi.fn();
    const body = utf8(sse({ ...chunk({ content: "Hi" }), usage }, ...(last ? [last] : [])));
    const response = await serverFor(() => new ReadableStream({ start: (controller) => controller.enqueue(body) }), {
      onFinish,
    }).fetch(post());
    await sleep(20);
    await response.body.cancel();
    await sleep(20);
    expect(onFinish.mock.calls).toMatchObject([[{ status, input: HI, answer: { text: "Hi", usage } }]]);
  });

  test("onError gets the real error, and may choose the words", async () => {
    const thrown = new Error("Secret");
    const onError = vi.fn(() => "Sorry.");
    expect((await (await serverFor(() => Promise.reject(thrown), { onError }).fetch(post())).json()).message).toBe(
      "Sorry.",
    );
    expect(onError.mock.calls[0][0]).toBe(thrown);
  });

  test("keys reach neither the browser nor the log, and a hook's failure says nothing", async () => {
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

  test("a model that returns nothing is an error", async () => expect((await ask(() => null)).error.status).toBe(500));
});

describe("over a socket", () => {
  test("a slow reader holds the provider back, and one that leaves aborts it", async () => {
    const piece = utf8(sse(chunk({ content: "a".repeat(65_536) })));
    let pulls = 0;
    let signal;
    const url = await serve(
      serverFor(
        (_, given) => (
          (signal = given),
          new ReadableStream({ pull: (controller) => (pulls++, controller.enqueue(piece)) })
        ),
      ),
    );
    const response = await fetch(url, { method: "POST", body: "{}", headers: V2 });
    for (let before = -1; before !== pulls && pulls < 1000; await sleep(200)) before = pulls;
    expect(pulls).toBeLessThan(1000);
    await response.body.cancel();
    await expect.poll(() => signal.aborted).toBe(true);
  });

  test("a client that leaves before the model answers aborts it", async () => {
    const controller = new AbortController();
    let signal;
    const url = await serve(serverFor((_, given) => ((signal = given), controller.abort(), new Promise(() => {}))));
    await fetch(url, { method: "POST", body: "{}", signal: controller.signal }).catch(() => {});
    await expect.poll(() => signal.aborted).toBe(true);
  });

  test("a request over the limit still gets its 413", async () => {
    const url = await serve(serverFor(hello, { maxRequestBytes: 100 }));
    expect((await fetch(url, { method: "POST", body: streamOf("a".repeat(1e6), [1e4]), duplex: "half" })).status).toBe(
      413,
    );
  });

  test("Express's JSON parser may take the body first", async () => {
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

  test("is refused under both names at once", () => {
    expect(() => createAIStreamServer({ model, onFetch: model })).toThrow("both `model` and `onFetch`");
  });

  test("is required", () => {
    expect(() => createAIStreamServer({})).toThrow("needs a `model` function");
  });
});
