import { createAIStreamClient, createAIStreamServer } from "octet-chat";
import OpenAI from "openai";
import { expect, test, vi } from "vitest";
import { listen, serve } from "../support/sockets.ts";
import { chunk, fromHex, HI, serverFor, sse, toStream } from "../support/streams.ts";

function createRecordingClient() {
  const calls = [];
  const names = ["Start", "Reasoning", "Text", "ToolCall", "End", "Done", "Error"];
  const client = createAIStreamClient(
    Object.fromEntries(names.map((name) => [`onStream${name}`, (...args) => calls.push([name, ...args])])),
  );
  return { client, calls };
}

test("calls a callback for each frame of an answer from the openai SDK's asResponse()", async () => {
  const usage = { prompt_tokens: 3, completion_tokens: 2, total_tokens: 5, extra: { kept: true } };
  const call = { tool_calls: [{ index: 0, id: "c1", function: { name: "now", arguments: "" } }] };
  const baseURL = await listen((_, response) =>
    response.end(
      sse(
        chunk({ reasoning: "Hm" }),
        chunk({ content: "a" }),
        chunk({ content: "b" }),
        chunk(call, "tool_calls"),
        chunk({}, "stop"),
        { choices: [], usage },
        "[DONE]",
      ),
    ),
  );
  const sdk = new OpenAI({ baseURL, apiKey: "test" });
  const onUsage = vi.fn();
  const url = await serve(
    createAIStreamServer(
      (input, signal) => sdk.chat.completions.create({ ...input, stream: true }, { signal }).asResponse(),
      onUsage,
    ),
  );
  const { client, calls } = createRecordingClient();
  await client.fetch(url, { ...HI, model: "m" });
  expect(calls).toEqual([
    ["Start"],
    ["Reasoning", "Hm"],
    ["Text", "a"],
    ["Text", "b"],
    ["ToolCall", "now", "{}", "c1"],
    ["End", "tool_calls"],
    ["End", "stop"],
    ["Done", usage],
  ]);
  expect(onUsage.mock.calls).toEqual([[usage, "m"]]);
});

test("rejects with the server's message when the request fails", async () => {
  const url = await serve(serverFor(() => Promise.reject(new Error("No model."))));
  await expect(createRecordingClient().client.fetch(url, {})).rejects.toThrow("Failed to fetch AI: No model.");
});

test("rejects with an AbortError on abort, and does not call onStreamError", async () => {
  const url = await serve(
    serverFor(async function* () {
      yield { type: "text", delta: "a" };
      await new Promise(() => {});
    }),
  );
  const controller = new AbortController();
  const onStreamError = vi.fn();
  const client = createAIStreamClient({ onStreamText: () => controller.abort(), onStreamError });
  await expect(client.fetch(url, {}, controller)).rejects.toMatchObject({ name: "AbortError" });
  expect(onStreamError).not.toHaveBeenCalled();
});

test("deserialize ignores an empty body and missing usage, and reports a truncated body", async () => {
  const { client, calls } = createRecordingClient();
  await client.deserialize(toStream(""));
  await client.deserialize(toStream(fromHex("300e7b227573616765223a6e756c6c7d")));
  expect(calls).toEqual([]);
  await client.deserialize(toStream(fromHex("080019024869")));
  expect(calls).toEqual([["Start"], ["Text", "Hi"], ["Error", expect.stringContaining("truncated")]]);
});
