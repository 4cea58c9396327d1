import { readAIStream } from "octet-chat";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startProgram } from "../support/processes.ts";
import { freePort } from "../support/sockets.ts";
import { HI, V2 } from "../support/streams.ts";

const USER = { role: "user", content: "Hi" };
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const call = (id, args = "{}") => ({ id: `c${id}`, type: "function", function: { name: "f", arguments: args } });
const result = (id) => ({ role: "tool", tool_call_id: `c${id}`, content: "ok" });

describe("under a heap of 512 MB", () => {
  let program;
  beforeAll(async () => {
    const port = await freePort();
    program = await startProgram(
      process.execPath,
      ["--max-old-space-size=512", "test/server/limits-process.js", `${port}`],
      port,
    );
  });
  afterAll(() => program.stop());

  async function ask(input) {
    const body = typeof input === "string" ? input : JSON.stringify(input);
    const response = await fetch(program.url, { method: "POST", body, headers: V2 });
    return response.ok ? readAIStream(response.body) : { error: await response.json() };
  }

  test.each([
    ["values", () => `{"messages":[${"{},".repeat(6_000_000)}{}]}`, "too_large", "1000000 values"],
    ["nesting", () => `{"a":${"[".repeat(5_000_000)}${"]".repeat(5_000_000)}}`, "bad_request", "256 levels"],
    ["messages", () => ({ messages: many(50_001, () => USER) }), "too_large", "50000 items"],
    [
      "parts",
      () => ({ messages: [{ role: "user", content: many(5001, () => ({ type: "text", text: "a" })) }] }),
      "too_large",
      "5000 items",
    ],
    [
      "calls",
      () => ({ messages: [USER, { role: "assistant", tool_calls: many(5001, call) }] }),
      "too_large",
      "5000 items",
    ],
    [
      "values inside arguments",
      () => ({ messages: [USER, { role: "assistant", tool_calls: [call(0, `[${"{},".repeat(5_000_000)}{}]`)] }] }),
      "too_large",
      "1000000 values",
    ],
    ["a provider's line", () => ({ reply: "line" }), "too_large", "bytes in one event"],
    ["a provider's event", () => ({ reply: "event" }), "too_large", "bytes in one event"],
    ["a provider's answer", () => ({ reply: "answer" }), "too_large", "67108864 bytes"],
    ["a provider's calls", () => ({ reply: "calls" }), "too_large", "1000 calls"],
    ["a provider's error", () => ({ reply: "error" }), "provider", "Overloaded"],
  ])("too much of %s is refused, and the next request is served", async (_, input, code, words) => {
    expect((await ask(input())).error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect((await ask(HI)).text).toBe("Hello");
  });

  test.each(["openai", "openaiResponses", "anthropic", "gemini"])(
    "%s takes a chat just under the limits",
    async (model) => {
      const turn = (id) => [USER, { role: "assistant", content: "A", tool_calls: [call(id)] }, result(id)];
      const wide = [USER, { role: "assistant", tool_calls: many(5000, call) }, ...many(5000, result)];
      expect((await ask({ model, messages: [...many(14_000, turn).flat(), ...wide, USER] })).text).toBe("Hello");
    },
  );
});
