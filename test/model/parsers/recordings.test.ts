import { expect, test } from "vitest";
import { describeWithRecordings, readExpectedAnswer, recording, recordingNames } from "../../support/recordings.ts";
import { ask, toStream } from "../../support/streams.ts";

const play = (name, sizes?) => ask(() => new Response(toStream(recording(name), sizes)));

describeWithRecordings(() => {
  test("finds the recordings", () => expect(recordingNames().length).toBeGreaterThanOrEqual(60));

  test.each(recordingNames())("parses %s at any chunk size", async (name) => {
    const expected = readExpectedAnswer(name);
    for (const sizes of [[Infinity], [1000], [1, 2, 3, 61], ...(recording(name).length < 8000 ? [[1]] : [])]) {
      const { text, reasoning, toolCalls, finishReason, usage, error } = await play(name, sizes);
      expect({
        text,
        reasoning,
        finishReason,
        toolCalls: toolCalls
          .filter(({ state }) => state === "ready")
          .map(({ id, name: tool, args }, index) => ({ id: expected.toolCalls[index]?.id && id, name: tool, args })),
        usage: usage && {
          prompt_tokens: usage.prompt_tokens,
          completion_tokens: usage.completion_tokens,
          cached_tokens: usage.prompt_tokens_details?.cached_tokens ?? 0,
        },
        error: error?.message ?? null,
      }).toEqual(expected);
      expect(toolCalls.filter(({ state }) => !/ready|done|error/.test(state))).toEqual([]);
    }
  });

  test.each([
    "openai-chat/perplexity-citations",
    "anthropic/anthropic-web-search-citations",
    "openai-responses/openai-web-search",
  ])("lists each source of %s once", async (name) => {
    const urls = (await play(name)).parts.filter(({ type }) => type === "source").map(({ url }) => url);
    expect(urls.length).toBeGreaterThan(0);
    expect(urls).toEqual([...new Set(urls)]);
  });

  test("reads a generated image as a file, and a tool that the provider ran as done", async () => {
    expect((await play("openai-responses/azure-image-generation")).parts).toContainEqual(
      expect.objectContaining({ type: "file", url: expect.stringMatching(/^data:image\//) }),
    );
    expect((await play("anthropic/anthropic-web-search-citations")).toolCalls).toMatchObject([
      { name: "web_search", state: "done" },
    ]);
  });
});
