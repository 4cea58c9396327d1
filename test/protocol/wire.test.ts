import fc from "fast-check";
import { AIStreamError, computeAICompletionCost, decodeAIStream, encodeAIStream, readAIStream } from "octet-chat";
import { describe, expect, test, vi } from "vitest";
import { readBytes, collect, fromHex, readHex, post, serverFor, toStream } from "../support/streams.ts";

const V2_START = "08077b2276223a327d";
const DONE = "300e7b227573616765223a6e756c6c7d";
const text = (delta) => ({ type: "text", delta });
const decodeHex = (hex, sizes?) => collect(decodeAIStream(toStream(fromHex(hex), sizes)));
const encodeV1 = async (events) =>
  (
    await serverFor(async function* () {
      yield* events;
    }).fetch(post({}, { accept: "*/*" }))
  ).body;

describe("encoding", () => {
  test.each([
    [[{ type: "start" }], V2_START],
    [[{ type: "reasoning", delta: "Hm" }], "1102486d"],
    [[text("é😀")], "1906c3a9f09f9880"],
    [[text("Hi"), text(""), text(" you")], "190248698320796f75"],
    [[text("é\ud83d"), text("\ude00")], "1902c3a983f09f9880"],
    [[{ type: "end", reason: "stop" }], "290473746f70"],
    [[{ type: "done", usage: null }], DONE],
  ])("encodes %j as %s", async (events, hex) => expect(await readHex(encodeAIStream(events))).toBe(hex));

  test("writes a length in the fewest bytes, and identifies a call's arguments by index", async () => {
    expect(await readHex(encodeAIStream([text("a".repeat(256))]))).toMatch(/^1b010061/);
    expect(await readHex(encodeAIStream([text("a".repeat(65_536))]))).toMatch(/^1f0001000061/);
    const call = [
      { type: "tool-start", id: "x", name: "now" },
      { type: "tool-args", id: "x", delta: "{}" },
    ];
    expect(await readHex(encodeAIStream(call))).toMatch(/4104303a7b7d$/);
  });

  test("in version 1, writes a frame for each delta and `name:{}` for no arguments, and drops server calls", async () => {
    const events = [
      text("Hi"),
      text("Hi"),
      { type: "tool-start", id: "s", name: "hidden", server: true },
      { type: "source", url: "x" },
      { type: "tool-start", id: "x", name: "now" },
      { type: "end", reason: "stop" },
    ];
    expect(await readHex(await encodeV1(events))).toBe(`0800190248691902486921066e6f773a7b7d290473746f70${DONE}`);
    expect(await readHex(await encodeV1([{ type: "error", error: new AIStreamError("provider", "boom") }]))).toBe(
      "08000104626f6f6d",
    );
  });
});

describe("decoding", () => {
  test("skips pings, reserved kinds and unknown events, and keeps a leading U+FEFF and frames after done", async () => {
    const unknown = `480c${Buffer.from('{"type":"x"}').toString("hex")}`;
    expect(await decodeHex(`${V2_START} 5000 5901ff ${unknown} 1904efbbbf61 ${DONE} 190162`, [1])).toEqual([
      { type: "start" },
      text("\ufeffa"),
      { type: "done", usage: null },
      text("b"),
    ]);
  });

  test.each([
    ["no bytes", "", "truncated"],
    ["a start and no done", `${V2_START}19024869`, "truncated"],
    ["an end but no done, in version 2", `${V2_START}290473746f70`, "truncated"],
    ["half a frame", "0800190548", "truncated"],
    ["the invalid length size", "1d000000", "protocol"],
    ["a frame over 16 MiB", "1f01000001", "protocol"],
    ["a continuation with no earlier delta", "8061", "protocol"],
    ["arguments for an unknown call", "4104303a7b7d", "protocol"],
  ])("reports an error for %s", async (_, hex, code) =>
    expect((await readAIStream(toStream(fromHex(hex)))).error.code).toBe(code),
  );

  test("treats version 1 as complete after `end`, and keeps the text of a truncated stream", async () => {
    expect(await readAIStream(toStream(fromHex("080019024869290473746f70")))).toMatchObject({
      text: "Hi",
      error: null,
    });
    expect(await readAIStream(toStream(fromHex("080019024869")))).toMatchObject({
      text: "Hi",
      error: { retryable: true },
    });
  });

  test("keeps parallel calls apart in version 1, even calls to the same tool", async () => {
    const start = (id) => ({ type: "tool-start", id, name: "f" });
    const args = (id, delta) => ({ type: "tool-args", id, delta });
    const { toolCalls } = await readAIStream(
      await encodeV1([
        start("a"),
        start("b"),
        args("a", '{"x":'),
        args("b", '{"y":"}:'),
        args("a", "1}"),
        args("b", '"}'),
      ]),
    );
    expect(toolCalls.map((call) => call.args)).toEqual([{ x: 1 }, { y: "}:" }]);
    expect(toolCalls[0].id).not.toBe(toolCalls[1].id);
  });

  test("copies a 10 MB frame only once when it arrives in 1 KB chunks", async () => {
    const url = "a".repeat(10e6);
    const body = toStream(await readBytes(encodeAIStream([{ type: "file", url, mediaType: "x" }])), [1024]);
    const set = vi.spyOn(Uint8Array.prototype, "set");
    const { parts } = await readAIStream(body);
    expect(set.mock.calls.reduce((total, [bytes]) => total + bytes.length, 0)).toBeLessThan(11e6);
    expect(parts[0].url === url).toBe(true);
  });

  test("times out when a version 2 stream is silent for 45 s", async () => {
    vi.useFakeTimers();
    const answer = readAIStream(
      new ReadableStream({ start: (controller) => controller.enqueue(fromHex(`${V2_START}19024869`)) }),
    );
    await vi.advanceTimersByTimeAsync(45_001);
    vi.useRealTimers();
    expect(await answer).toMatchObject({ text: "Hi", error: { code: "timeout" } });
  });
});

describe("properties", () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
  const delta = fc.string({ unit: "binary", minLength: 1, maxLength: 200, size: "max" });
  const event = fc.oneof(
    fc.record({ type: fc.constantFrom("text", "reasoning"), delta }),
    fc.record({ type: fc.constant("tool-args"), id: fc.constantFrom("a", "b:c"), delta }),
    fc.record({ type: fc.constant("data"), name: delta, data: fc.string() }),
    fc.constant({ type: "step" }),
  );

  test("round-trips any events, however the bytes are chunked, with two streams decoded at once", () =>
    fc.assert(
      fc.asyncProperty(fc.array(event, { maxLength: 30 }), sizes, sizes, async (middle, ...chunkings) => {
        const events = [
          { type: "start" },
          ...["a", "b:c"].map((id) => ({ type: "tool-start", id, name: "f" })),
          ...middle,
          { type: "done", usage: null },
        ];
        const bytes = await readBytes(encodeAIStream(events));
        const [first, second] = await Promise.all(
          chunkings.map((chunkSizes) => collect(decodeAIStream(toStream(bytes, chunkSizes)))),
        );
        expect(first).toEqual(events);
        expect(second).toEqual(events);
      }),
      { seed: 1, numRuns: 200 },
    ));

  test("decodes random bytes to events or an AIStreamError, and never throws", () => {
    const json = fc.record(
      {
        type: fc.constantFrom("data", "tool-result", "metadata", "tool-approval"),
        id: fc.jsonValue(),
        name: fc.jsonValue(),
        usage: fc.jsonValue(),
        message: fc.jsonValue(),
        code: fc.jsonValue(),
      },
      { requiredKeys: [] },
    );
    const frame = fc.tuple(fc.nat(15), fc.oneof(json, fc.jsonValue())).map(([kind, value]) => {
      const payload = Buffer.from(JSON.stringify(value));
      return [(kind << 3) | 2, payload.length >> 8, payload.length & 255, ...payload];
    });
    const bytes = fc.oneof(
      fc.uint8Array({ maxLength: 200 }),
      fc.array(frame).map((frames) => Uint8Array.from(frames.flat())),
    );
    return fc.assert(
      fc.asyncProperty(bytes, sizes, async (random, chunkSizes) => {
        const { error } = await readAIStream(toStream(random, chunkSizes));
        expect(error === null || error instanceof AIStreamError).toBe(true);
      }),
      { seed: 2, numRuns: 1500 },
    );
  });
});

test("prices cache reads and writes separately", () => {
  const usage = { prompt_tokens: 10, completion_tokens: 5, prompt_tokens_details: { cached_tokens: 3 } };
  expect(computeAICompletionCost({ input: 0.15, cachedInput: 0.075, output: 0.6 }, usage)).toBe(0.000004275);
  usage.prompt_tokens_details.cache_write_tokens = 4;
  expect(computeAICompletionCost({ input: 1, cachedInput: 0, output: 0, cacheWrite: 10 }, usage)).toBe(0.000043);
});

test("adds one byte to each delta, and sends a call's id only once", async () => {
  const deltas = Array(1000).fill({ type: "tool-args", id: "a-long-call-id", delta: "word" });
  const start = { type: "tool-start", id: "a-long-call-id", name: "f" };
  const [startOnly, withDeltas] = await Promise.all(
    [[start], [start, ...deltas]].map((events) => readBytes(encodeAIStream(events))),
  );
  expect(withDeltas.length - startOnly.length).toBe(5003);
});
