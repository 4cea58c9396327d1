import { createAIStreamClient, createAIStreamServer } from "octet-chat";
import OpenAI from "openai";
import { expect, test, vi } from "vitest";
import { listen, serve } from "../support/sockets.ts";
import { chunk, fromHex, HI, serverFor, sse, streamOf } from "../support/streams.ts";

function recordingClient() {
  const heard = [];
  const names = ["Start", "Reasoning", "Text", "ToolCall", "End", "Done", "Error"];
  const client = createAIStreamClient(
    Object.fromEntries(names.map((name) => [`onStream${name}`, (...args) => heard.push([name, ...args])])),
  );
  return { client, heard };
}

test("the openai SDK's asResponse() reaches the callbacks, frame by frame", async () => {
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
  const { client, heard } = recordingClient();
  await client.fetch(url, { ...HI, model: "m" });
  expect(heard).toEqual([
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

test("a refusal rejects with the server's message", async () => {
  const url = await serve(serverFor(() => Promise.reject(new Error("No model."))));
  await expect(recordingClient().client.fetch(url, {})).rejects.toThrow("Failed to fetch AI: No model.");
});

test("an abort rejects with the AbortError, and is not a stream error", async () => {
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

test("deserialize is quiet about no bytes and no usage, and reports a cut", async () => {
  const { client, heard } = recordingClient();
  await client.deserialize(streamOf(""));
  await client.deserialize(streamOf(fromHex("300e7b227573616765223a6e756c6c7d")));
  expect(heard).toEqual([]);
  await client.deserialize(streamOf(fromHex("080019024869")));
  expect(heard).toEqual([["Start"], ["Text", "Hi"], ["Error", expect.stringContaining("truncated")]]);
});
