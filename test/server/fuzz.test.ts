import fc from "fast-check";
import { decodeAIStream, decodeProviderStream, encodeAIStream, readAIStream } from "octet-chat";
import { anthropic, gemini, openai, openaiResponses, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask, readBytes, chunk, collect, says, sse, toStream, utf8 } from "../support/streams.ts";

const RUNS = { seed: 13, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const byteEdits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 3 })), { maxLength: 4 });

/** Applies byte edits, each of which replaces a few bytes at some position with others. */
function corrupt(bytes, changes) {
  const copy = [...bytes];
  for (const [position, count, added] of changes) copy.splice(position % (copy.length + 1), count, ...added);
  return Uint8Array.from(copy);
}

/** Lists every property at any depth as `[parent, key]`. */
function listProperties(node) {
  if (!node || typeof node !== "object") return [];
  return Object.keys(node).flatMap((key) => [[node, key], ...listProperties(node[key])]);
}

/** Generates copies of `value` in which up to three properties are replaced by arbitrary JSON. */
const mutations = (value) =>
  fc.array(fc.tuple(fc.nat(), fc.jsonValue({ maxDepth: 2 })), { minLength: 1, maxLength: 3 }).map((changes) => {
    const copy = structuredClone(value);
    const properties = listProperties(copy);
    for (const [index, replacement] of changes) {
      const [parent, key] = properties[index % properties.length];
      parent[key] = replacement;
    }
    return copy;
  });

const getErrorCodes = (events) => events.flatMap(({ error, type }) => (type === "error" ? error.code : []));

test("corrupted frames decode to events, or to an error with a known code", async () => {
  const validBytes = await readBytes(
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
    const bytes = corrupt(validBytes, changes);
    const events = await collect(decodeAIStream(toStream(bytes, sizes)));
    expect(getErrorCodes(events).filter((code) => !/^(protocol|truncated|too_large|provider)$/.test(code))).toEqual([]);
    expect((await readAIStream(toStream(bytes))).text).toBeTypeOf("string");
  };
  await fc.assert(fc.asyncProperty(byteEdits, chunkSizes, check), RUNS);
});

test("SSE decodes to the same text with any line endings and chunk boundaries", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.string({ unit: "grapheme" })),
      fc.constantFrom("\n", "\r\n", "\r"),
      chunkSizes,
      async (words, end, sizes) => {
        const body = `: hello\n\n${sse(...["A", ...words].map((content) => chunk({ content })), chunk({}, "stop"))}`;
        const events = await collect(decodeProviderStream(toStream(body.replaceAll("\n", end), sizes)));
        expect(events.map(({ delta }) => delta ?? "").join("")).toBe(`A${words.join("")}`);
        expect(events.at(-1).type).toBe("done");
      },
    ),
    RUNS,
  ));

test("a text chunk decodes to the same events whether or not its JSON has whitespace", () => {
  const plain = {
    id: "a",
    created: 1,
    choices: [{ index: 0, delta: { content: "é b" }, finish_reason: null }],
    usage: null,
  };
  const decodeChunk = (json) => collect(decodeProviderStream(toStream(sse(chunk({ content: "A" }), json, "[DONE]"))));
  return fc.assert(
    fc.asyncProperty(mutations(plain), async (changed) => {
      expect(await decodeChunk(JSON.stringify(changed))).toEqual(
        await decodeChunk(JSON.stringify(changed).replace(",", ", ")),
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
])("corrupted %s events end in an answer or a provider error", (_, events) =>
  fc.assert(
    fc.asyncProperty(
      mutations(events),
      fc.oneof(fc.constant([]), byteEdits),
      chunkSizes,
      async (changed, changes, sizes) => {
        const { error } = await ask(() => toStream(corrupt(utf8(sse(...changed)), changes), sizes));
        expect(error?.code ?? "none").toMatch(/^(none|provider|truncated)$/);
      },
    ),
    RUNS,
  ),
);

test("corrupted tool arguments are parsed if they are valid JSON, and otherwise fail the call", () =>
  fc.assert(
    fc.asyncProperty(fc.json(), byteEdits, fc.integer({ min: 1, max: 9 }), async (json, changes, size) => {
      const text = new TextDecoder().decode(corrupt(utf8(`{"a":${json}}`), changes));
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
  "a corrupted request for %s is answered, or rejected as a bad request",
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
      fc.asyncProperty(mutations(input), fc.boolean(), async (changed, hasTools) => {
        const { text, error } = await ask(hasTools ? withTools(model, { tools: {} }) : model, changed);
        expect(error?.code ?? text).toMatch(/^(Hello|bad_request)$/);
      }),
      RUNS,
    );
  },
);
