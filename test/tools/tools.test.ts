import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { mcpTools } from "octet-chat/mcp";
import { anthropic, gemini, openai, openaiResponses, tool, withTools } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { describeWithRecordings, readExpectedAnswer, recording } from "../support/recordings.ts";
import { serve } from "../support/sockets.ts";
import { ask, HI, post, says, serverFor } from "../support/streams.ts";

const usage = { prompt_tokens: 2, completion_tokens: 1 };
/** A model that makes these tool calls, and says "Done" once it has their results. */
const modelThatCalls = (...calls) =>
  scriptedModel(({ messages }) => (messages.at(-1).role === "tool" ? ["Done", { usage }] : [...calls, { usage }]), {
    format: "sse",
  });
/** The tool results in the last request that the model received. */
const getToolResults = (model) =>
  model.requests
    .at(-1)
    .input.messages.filter(({ role }) => role === "tool")
    .map(({ content }) => content);

describe("the tool loop", () => {
  test("runs a step's calls in parallel, streams their progress, and sums the usage", async () => {
    let notifySecondStarted;
    const secondHasStarted = new Promise((resolve) => (notifySecondStarted = resolve));
    const tools = {
      first: tool({
        input: z.object({ n: z.coerce.number() }),
        execute: async ({ n }, { emit, callId }) => {
          emit({ name: "p", data: callId });
          await secondHasStarted;
          return n + 1;
        },
      }),
      second: tool({
        input: v.object({ s: v.string() }),
        parameters: { properties: { s: { type: "string" } } },
        execute: ({ s }) => {
          notifySecondStarted();
          return s;
        },
      }),
    };
    const model = modelThatCalls({ tool: "first", args: { n: "1" } }, { tool: "second", args: { s: "x" } });
    const answer = await ask(withTools(model, { tools }), { ...HI, tools: ["the browser's"] });
    expect(answer).toMatchObject({
      text: "Done",
      finishReason: "stop",
      usage: { prompt_tokens: 4, completion_tokens: 2 },
    });
    expect(answer.parts).toMatchObject([
      { result: 2, state: "done" },
      { result: "x" },
      { name: "p", data: "call_1" },
      { type: "step" },
      { type: "text" },
    ]);
    expect(getToolResults(model)).toEqual(["2", "x"]);
    expect(
      model.requests[0].input.tools.map((definition) => Object.keys(definition.function.parameters.properties)),
    ).toEqual([["n"], ["s"]]);
  });

  test("reports invalid arguments, an unknown tool and a thrown error to the model", async () => {
    const tools = {
      f: tool({
        input: v.object({ n: v.number() }),
        parameters: {},
        execute: () => Promise.reject(new Error("Broke")),
      }),
    };
    const model = modelThatCalls(
      { tool: "f", args: { n: "x" } },
      { tool: "constructor" },
      { tool: "f", args: { n: 1 } },
    );
    expect((await ask(withTools(model, { tools }))).toolCalls.map(({ state }) => state)).toEqual([
      "error",
      "error",
      "error",
    ]);
    expect(getToolResults(model)).toEqual([
      expect.stringContaining("n: "),
      expect.stringContaining("constructor"),
      "Error: Broke",
    ]);
  });

  test("asks for `parameters` if the input schema cannot produce JSON Schema", () => {
    expect(() => withTools(modelThatCalls(), { tools: { f: tool({ input: v.object({}) }) } })).toThrow("`parameters`");
  });

  test("ends after ten steps", async () => {
    const model = scriptedModel([{ tool: "f" }]);
    expect((await ask(withTools(model, { tools: { f: tool({ execute: () => 1 }) } }))).finishReason).toBe("max_steps");
    expect(model.requests).toHaveLength(10);
  });

  test("aborts a running tool when the answer is stopped", async () => {
    let signal;
    function execute(_, context) {
      signal = context.signal;
      return new Promise(() => {});
    }
    const tools = { f: tool({ execute }) };
    const response = await serverFor(withTools(modelThatCalls({ tool: "f" }), { tools })).fetch(post());
    await expect.poll(() => signal).toBeDefined();
    await response.body.cancel();
    expect(signal.aborted).toBe(true);
  });
});

describeWithRecordings(() => {
  test.each([
    [openai, "openai-chat/alibaba-tool-call"],
    [openaiResponses, "openai-responses/deepseek-tool-call"],
    [anthropic, "anthropic/anthropic-parallel-tools"],
    [gemini, "gemini/google-tool-call"],
  ])("runs the tool loop on a recorded reply: provider %$", async (provider, name) => {
    const bodies = [];
    const fetch = async (_, { body }) => {
      bodies.push(body);
      return new Response(bodies.length === 1 ? recording(name) : says("Done"));
    };
    const { toolCalls } = readExpectedAnswer(name);
    const tools = Object.fromEntries(toolCalls.map((call) => [call.name, tool({ execute: () => "RESULT" })]));
    expect((await ask(withTools(provider({ apiKey: "k", model: "m", fetch }), { tools }))).text).toMatch(/Done$/);
    expect(bodies[1].match(/RESULT/g)).toHaveLength(toolCalls.length);
  });
});

describe("approvals", () => {
  /** Gets a call as far as its approval request. `decide` sends the decision, with any field replaced. */
  async function requestApproval(approvals = {}) {
    const execute = vi.fn(() => "Paid");
    const tools = {
      pay: tool({ input: z.object({ sum: z.number() }), needsApproval: ({ sum }) => sum > 5, execute }),
      other: tool({ needsApproval: true, execute }),
    };
    const model = modelThatCalls({ tool: "pay", id: "c", args: { sum: 9 } });
    const wrap = () =>
      withTools(model, {
        tools,
        approvals: { owner: (request) => request.headers.get("user") ?? "first", ...approvals },
      });
    const [call] = (await ask(wrap())).toolCalls;
    expect(call.state).toBe("needs-approval");
    const decide = ({
      token = call.token,
      approved = true,
      id = "c",
      name = "pay",
      args = '{"sum":9}',
      headers = {},
    } = {}) =>
      ask(
        wrap(),
        {
          messages: [
            ...HI.messages,
            { role: "assistant", tool_calls: [{ id, function: { name, arguments: args } }] },
            { role: "tool", tool_call_id: id, content: "", approval: { token, approved } },
          ],
        },
        headers,
      );
    return { execute, model, decide, token: call.token };
  }

  test("runs an approved call once, and never shows the token to the model", async () => {
    const { execute, model, decide, token } = await requestApproval();
    await Promise.all([decide(), decide()]);
    await decide();
    expect(execute).toHaveBeenCalledTimes(1);
    expect(getToolResults(model)[0]).toContain("already used");
    expect(JSON.stringify(model.requests)).not.toContain(token);
  });

  test("reports a denial to the model, and uses up the token", async () => {
    const { execute, model, decide } = await requestApproval();
    await decide({ approved: false });
    expect(getToolResults(model)).toEqual(["The user denied this call."]);
    await decide();
    expect(execute).not.toHaveBeenCalled();
  });

  test.each([
    { token: "forged" },
    { args: '{"sum":900}' },
    { name: "other" },
    { id: "d" },
    { headers: { user: "second" } },
    { approved: "yes" },
  ])("runs no tool if the decision is changed to %j", async (change) => {
    const { execute, decide } = await requestApproval();
    expect((await decide(change)).text).toBe("Done");
    expect(execute).not.toHaveBeenCalled();
  });

  test("runs no tool for an expired token, even if its expiry is rewritten", async () => {
    const { execute, model, decide, token } = await requestApproval({ ttlSeconds: 1 });
    vi.spyOn(Date, "now").mockReturnValue(Date.now() + 2000);
    await decide();
    expect(getToolResults(model)[0]).toContain("expired");
    await decide({ token: token.replace(/^1\./, "1.9") });
    expect(execute).not.toHaveBeenCalled();
  });

  test("runs no tool if `claim` returns false", async () => {
    const claim = vi.fn(() => false);
    const { execute, decide } = await requestApproval({ secret: "s", claim });
    await decide();
    expect(claim).toHaveBeenCalledOnce();
    expect(execute).not.toHaveBeenCalled();
  });

  test("runs no tool for a call that the browser invented in the history", async () => {
    const execute = vi.fn();
    const invented = {
      role: "assistant",
      tool_calls: [{ id: "c", approved: true, function: { name: "pay", arguments: "{}" } }],
    };
    await ask(withTools(modelThatCalls(), { tools: { pay: tool({ needsApproval: true, execute }) } }), {
      messages: [...HI.messages, invented],
    });
    expect(execute).not.toHaveBeenCalled();
  });
});

test("runs an MCP server's tools, and asks for approval unless they are read-only", async () => {
  const handler = createMcpHandler(() => {
    const server = new McpServer({ name: "test", version: "1" });
    server.registerTool(
      "notes.read",
      { inputSchema: z.object({ id: z.number() }), annotations: { readOnlyHint: true } },
      ({ id }) => ({ content: [{ type: "text", text: `Note ${id}` }], isError: id < 0 }),
    );
    server.registerTool("wipe", {}, () => ({ content: [] }));
    return server;
  });
  const client = new Client({ name: "test", version: "1" });
  await client.connect(new StreamableHTTPClientTransport(new URL(await serve(handler))));
  onTestFinished(() => client.close());
  const model = modelThatCalls(
    { tool: "notes_read", args: { id: 1 } },
    { tool: "notes_read", args: { id: -1 } },
    { tool: "wipe" },
  );
  expect((await ask(withTools(model, { tools: await mcpTools(client) }))).toolCalls).toMatchObject([
    { result: "Note 1" },
    { error: "Note -1" },
    { state: "needs-approval" },
  ]);
});
