import fc from "fast-check";
import { decodeAIStream, decodeProviderStream, encodeAIStream, readAIStream } from "octet-chat";
import { anthropic, gemini, openai, openaiResponses, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask, bytesOf, chunk, collect, says, sse, streamOf, utf8 } from "../support/streams.ts";

const RUNS = { seed: 13, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 3 })), { maxLength: 4 });

function damaged(bytes, changes) {
  const copy = [...bytes];
  for (const [at, count, added] of changes) copy.splice(at % (copy.length + 1), count, ...added);
  return Uint8Array.from(copy);
}

/** `value`, with some of what is in it replaced by any JSON. */
const mutationsOf = (value) =>
  fc.array(fc.tuple(fc.nat(), fc.jsonValue({ maxDepth: 2 })), { minLength: 1, maxLength: 3 }).map((changes) => {
    const placesIn = (node) =>
      node && typeof node === "object" ? Object.keys(node).flatMap((key) => [[node, key], ...placesIn(node[key])]) : [];
    const copy = structuredClone(value);
    const places = placesIn(copy);
    for (const [at, other] of changes) places[at % places.length][0][places[at % places.length][1]] = other;
    return copy;
  });

const codesIn = (events) => events.flatMap(({ error, type }) => (type === "error" ? error.code : []));

test("damaged frames give events, or an error with a code", async () => {
  const whole = await bytesOf(
    encodeAIStream([
      { type: "start" },
      { type: "text", delta: "é😀" },
      { type: "tool-start", id: "a", name: "f" },
      { type: "tool-args", id: "a", delta: '{"a":1}' },
      { type: "tool-result", id: "a", result: 1 },
      { type: "data", name: "n", data: [] },
      { type: "end", reason: "stop" },
      { type: "done", usage: null },
    ]),
  );
  const check = async (changes, sizes) => {
    const bytes = damaged(whole, changes);
    const events = await collect(decodeAIStream(streamOf(bytes, sizes)));
    expect(codesIn(events).filter((code) => !/^(protocol|truncated|too_large|provider)$/.test(code))).toEqual([]);
    expect((await readAIStream(streamOf(bytes))).text).toBeTypeOf("string");
  };
  await fc.assert(fc.asyncProperty(edits, cuts, check), RUNS);
});

test("SSE gives its text, however its lines end and it is cut", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.string({ unit: "grapheme" })),
      fc.constantFrom("\n", "\r\n", "\r"),
      cuts,
      async (words, end, sizes) => {
        const body = `: hello\n\n${sse(...["A", ...words].map((content) => chunk({ content })), chunk({}, "stop"))}`;
        const events = await collect(decodeProviderStream(streamOf(body.replaceAll("\n", end), sizes)));
        expect([events.map(({ delta }) => delta ?? "").join(""), events.at(-1).type]).toEqual([
          `A${words.join("")}`,
          "done",
        ]);
      },
    ),
    RUNS,
  ));

test("a chunk of plain text gives the same events by its short cut as when it is parsed", () => {
  const plain = {
    id: "a",
    created: 1,
    choices: [{ index: 0, delta: { content: "é b" }, finish_reason: null }],
    usage: null,
  };
  // Spaces between the fields keep it off the short cut.
  const eventsOf = (json) => collect(decodeProviderStream(streamOf(sse(chunk({ content: "A" }), json, "[DONE]"))));
  return fc.assert(
    fc.asyncProperty(mutationsOf(plain), async (changed) => {
      expect(await eventsOf(JSON.stringify(changed))).toEqual(
        await eventsOf(JSON.stringify(changed).replace(",", ", ")),
      );
    }),
    RUNS,
  );
});

test.each([
  [
    "OpenAI",
    [
      chunk({ content: "A", tool_calls: [{ index: 0, id: "a", function: { name: "f", arguments: "{}" } }] }, "stop"),
      { usage: { prompt_tokens: 1 } },
    ],
  ],
  [
    "Anthropic",
    [
      { type: "message_start", message: { usage: { input_tokens: 1 } } },
      { type: "content_block_start", index: 0, content_block: { type: "tool_use", id: "a", name: "f" } },
      { type: "content_block_delta", index: 0, delta: { type: "input_json_delta", partial_json: "{}" } },
      { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 1 } },
    ],
  ],
  [
    "Gemini",
    [
      {
        candidates: [
          { content: { parts: [{ text: "A" }, { functionCall: { name: "f", args: {} } }] }, finishReason: "STOP" },
        ],
      },
    ],
  ],
  [
    "Responses",
    [
      { type: "response.output_item.added", output_index: 0, item: { type: "function_call", call_id: "a", name: "f" } },
      { type: "response.output_text.delta", delta: "A" },
      { type: "response.completed", response: { usage: { input_tokens: 1 } } },
    ],
  ],
])("damaged events of %s end in an answer or the provider's error", (_, events) =>
  fc.assert(
    fc.asyncProperty(mutationsOf(events), fc.oneof(fc.constant([]), edits), cuts, async (changed, changes, sizes) => {
      const { error } = await ask(() => streamOf(damaged(utf8(sse(...changed)), changes), sizes));
      expect(error?.code ?? "none").toMatch(/^(none|provider|truncated)$/);
    }),
    RUNS,
  ),
);

test("damaged arguments end as their value, or as that call's error", () =>
  fc.assert(
    fc.asyncProperty(fc.json(), edits, fc.integer({ min: 1, max: 9 }), async (json, changes, size) => {
      const text = new TextDecoder().decode(damaged(utf8(`{"a":${json}}`), changes));
      const deltas = text.match(new RegExp(`[^]{1,${size}}`, "gu")) ?? [];
      const events = [
        { type: "tool-start", id: "a", name: "f" },
        ...deltas.map((delta) => ({ type: "tool-args", id: "a", delta })),
      ];
      const { toolCalls } = await readAIStream(
        encodeAIStream([...events, { type: "end", reason: "tool_calls" }, { type: "done", usage: null }]),
      );
      const expected = await new Response(text.trim() || "{}").json().then(
        (args) => ({ args }),
        () => ({ state: "error" }),
      );
      expect(toolCalls[0]).toMatchObject(expected);
    }),
    RUNS,
  ));

test.each(Object.entries({ openai, openaiResponses, anthropic, gemini }))(
  "a damaged request to %s is answered, or refused as bad",
  (name, provider) => {
    const item = {
      type: "thinking",
      thinking: "Hm",
      signature: "s",
      summary: [{ text: "a" }],
      reasoning_details: [{ type: "t" }],
    };
    const input = {
      tools: [
        {
          type: "function",
          function: {
            name: "f",
            description: "d",
            parameters: { type: "object", properties: { a: { anyOf: [{ type: "string" }] } }, required: ["a"] },
          },
        },
      ],
      messages: [
        { role: "system", content: "S" },
        {
          role: "user",
          content: [
            { type: "text", text: "Hi" },
            { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } },
          ],
        },
        {
          role: "assistant",
          content: "A",
          tool_calls: [{ id: "a", type: "function", function: { name: "f", arguments: "{}" } }],
          provider_state: [{ provider: name, state: { text: 0, calls: 0, item, seal: "s" } }],
        },
        { role: "tool", tool_call_id: "a", content: "ok", approval: { token: "t", approved: false, reason: "No" } },
        { role: "user", content: "Go on" },
      ],
    };
    const model = provider({
      apiKey: "k",
      model: "m",
      allowFromBrowser: ["tools", "system"],
      fetch: async () => new Response(says("Hello")),
    });
    return fc.assert(
      fc.asyncProperty(mutationsOf(input), fc.boolean(), async (changed, hasTools) => {
        const { text, error } = await ask(hasTools ? withTools(model, { tools: {} }) : model, changed);
        expect(error?.code ?? text).toMatch(/^(Hello|bad_request)$/);
      }),
      RUNS,
    );
  },
);
