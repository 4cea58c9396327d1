import * as tanstack from "@tanstack/ai";
import { fakeText } from "@tanstack/ai/testing";
import { createChat, memoryStorage } from "octet-chat";
import { agUI, agUIAgent } from "octet-chat/ag-ui";
import { withCache, withFallback, withRetry, withSystem, withTools } from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { callsOf, connectTo, lastOf, shows, textIn } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { agentRoute, createRoute } from "../support/peers.ts";
import { listen } from "../support/sockets.ts";
import { ask, sse } from "../support/streams.ts";

const FINISHED = { type: "RUN_FINISHED" };
const textEvents = (messageId, delta) => [
  { type: "TEXT_MESSAGE_START", messageId },
  { type: "TEXT_MESSAGE_CONTENT", messageId, delta },
  { type: "TEXT_MESSAGE_END", messageId },
];
const toolCallEvents = (toolCallId, toolCallName, parentMessageId?) => [
  { type: "TOOL_CALL_START", toolCallId, toolCallName, parentMessageId },
  { type: "TOOL_CALL_ARGS", toolCallId, delta: "{}" },
  { type: "TOOL_CALL_END", toolCallId },
];
const toolResultEvent = (toolCallId, content) => ({
  type: "TOOL_CALL_RESULT",
  messageId: `r-${toolCallId}`,
  toolCallId,
  content,
});
const interruptEvent = (...interrupts) => ({
  ...FINISHED,
  outcome: { type: "interrupt", interrupts: interrupts.map((interrupt) => ({ reason: "tool_call", ...interrupt })) },
});
const getDataParts = (chat) =>
  Object.fromEntries(lastOf(chat).parts.flatMap(({ type, name, data }) => (type === "data" ? [[name, data]] : [])));
const getCallStates = (chat) => callsOf(lastOf(chat)).map(({ state }) => state);
const LOCATION_TOOL = { name: "here", description: "Where the user is", parameters: { type: "object" } };

function createAgentModel({ url, fetch }) {
  const agent = withRetry(withFallback([agUIAgent({ url, fetch })]));
  return withTools(agent, { tools: { here: LOCATION_TOOL } });
}

describe.each([
  [
    "agUI()",
    ({ url, fetch }, options) =>
      createChat({ url, fetch, backend: agUI({ tools: [LOCATION_TOOL] }), storage: memoryStorage(), ...options }),
  ],
  ["agUIAgent", (route, options) => createChat({ ...connectTo(createAgentModel(route)), ...options })],
  [
    "agUIAgent with resume and history",
    (route, options) => historyApp("", { wrap: () => createAgentModel(route), resume: true }).open(options),
  ],
])("%s", (_, openChat) => {
  test("sends text, reasoning, and agent and browser tool calls back under the agent's ids", async () => {
    const route = agentRoute(
      [
        { type: "REASONING_MESSAGE_CHUNK", messageId: "why", delta: "H" },
        { type: "REASONING_MESSAGE_CHUNK", delta: "m" },
        { type: "REASONING_ENCRYPTED_VALUE", subtype: "message", entityId: "why", encryptedValue: "sealed" },
        { type: "STEP_STARTED", stepName: "node" },
        { type: "TEXT_MESSAGE_CHUNK", messageId: "m1", delta: "Let me " },
        { type: "TEXT_MESSAGE_CHUNK", delta: "look." },
        { type: "TOOL_CALL_CHUNK", toolCallId: "a", toolCallName: "there", parentMessageId: "m1", delta: '{"n"' },
        { type: "TOOL_CALL_CHUNK", delta: ":1}" },
        toolCallEvents("b", "here", "m1"),
        toolResultEvent("a", '{"sky":"rain"}'),
        FINISHED,
      ],
      [
        textEvents("m2", "Rain."),
        textEvents("m3", "Sorry."),
        { ...FINISHED, usage: [{ inputTokens: 3, outputTokens: 2 }, { inputTokens: 1 }] },
      ],
      [textEvents("m4", "Bye."), FINISHED],
    );
    const chat = await openChat(route, { tools: { here: () => "Bergen" } });
    await chat.sendMessage("Q");
    expect(lastOf(chat)).toMatchObject({ status: "done", usage: { prompt_tokens: 4, completion_tokens: 2 } });
    expect(callsOf(lastOf(chat))).toMatchObject([{ args: { n: 1 }, result: { sky: "rain" } }, { result: "Bergen" }]);
    await chat.sendMessage("Thanks");
    const [first, second, third] = route.bodies;
    expect(third.messages.slice(1, -1)).toMatchObject([
      { id: "why", role: "reasoning", content: "Hm", encryptedValue: "sealed" },
      { id: "m1", content: "Let me look.", toolCalls: [{ id: "a" }, { id: "b" }] },
      { id: "r-a", content: '{"sky":"rain"}' },
      { toolCallId: "b", content: "Bergen" },
      { id: "m2" },
      { id: "m3" },
    ]);
    expect(third.messages.slice(0, 5)).toMatchObject(second.messages);
    expect(third.threadId).toBe(first.threadId);
    expect(first.tools).toMatchObject([LOCATION_TOOL]);
  });

  test("answers each interrupt once, with an approval, a result or a new message", async () => {
    const route = agentRoute(
      [
        toolCallEvents("a", "pay"),
        toolCallEvents("b", "pay"),
        interruptEvent(
          { id: "1", toolCallId: "a" },
          { id: "2", toolCallId: "b" },
          { id: "3", reason: "input_required", responseSchema: { type: "object" } },
        ),
      ],
      [
        toolResultEvent("a", "Paid"),
        textEvents("m", "Sure?"),
        interruptEvent({ id: "4", reason: "confirmation", message: "Go on?" }),
      ],
      [textEvents("n", "Fine."), FINISHED],
      [textEvents("o", "Bye."), FINISHED],
    );
    const chat = await openChat(route);
    await chat.sendMessage("Q");
    expect(getCallStates(chat)).toEqual(["needs-approval", "needs-approval", "ready"]);
    await chat.approveTool("a", true);
    await chat.approveTool("b", false, "No");
    await chat.respondToTool("3", { city: "Oslo" });
    expect(getCallStates(chat).at(0)).toBe("done");
    expect(callsOf(lastOf(chat)).at(-1)).toMatchObject({ state: "needs-approval", args: { message: "Go on?" } });
    await chat.sendMessage("Never mind");
    await chat.sendMessage("Thanks");
    expect(route.bodies.map(({ resume }) => resume?.map(({ interruptId, payload }) => [interruptId, payload]))).toEqual(
      [
        undefined,
        [
          ["1", { approved: true }],
          ["2", { approved: false, reason: "No" }],
          ["3", { city: "Oslo" }],
        ],
        [["4", { approved: false }]],
        undefined,
      ],
    );
    expect(route.bodies[1].parentRunId).toBe(route.bodies[0].runId);
    expect(route.bodies[1].messages.map(({ role }) => role)).toEqual(["user", "assistant"]);
  });

  test("applies each state patch atomically, and sends the state back even after a run without text", async () => {
    const patch = (...delta) => ({ type: "STATE_DELTA", delta });
    const route = agentRoute(
      [
        { type: "STATE_SNAPSHOT", snapshot: { list: [1, 2], "a/b": { "~": 0 } } },
        patch(
          { op: "add", path: "/list/1", value: 9 },
          { op: "move", from: "/a~1b/~0", path: "/list/-" },
          { op: "copy", from: "/list", path: "/copy" },
        ),
        patch({ op: "test", path: "/a~1b", value: {} }, { op: "remove", path: "/copy/0" }),
        patch({ op: "remove", path: "/list" }, { op: "replace", path: "/absent", value: 1 }),
        patch({ op: "add", path: "/__proto__/admin", value: true }),
        patch({ op: "test", path: "/list/0", value: 2 }, { op: "remove", path: "/list" }),
        { type: "ACTIVITY_SNAPSHOT", messageId: "p", activityType: "plan", content: { done: 0 } },
        { type: "ACTIVITY_SNAPSHOT", messageId: "p", activityType: "plan", content: {}, replace: false },
        {
          type: "ACTIVITY_DELTA",
          messageId: "p",
          activityType: "plan",
          patch: [{ op: "replace", path: "/done", value: 1 }],
        },
        { type: "CUSTOM", name: "confetti", value: 3 },
        FINISHED,
      ],
      [textEvents("m", "A"), FINISHED],
    );
    const chat = await openChat(route);
    await chat.sendMessage("Q");
    const state = { list: [1, 9, 2, 0], "a/b": {}, copy: [9, 2, 0] };
    expect(getDataParts(chat)).toEqual({ state, plan: { done: 1 }, confetti: 3 });
    expect({}.admin).toBeUndefined();
    await chat.sendMessage("Q2");
    expect(route.bodies[1]).toMatchObject({ state, threadId: route.bodies[0].threadId });
  });

  test("takes from a snapshot only the messages that were neither sent nor streamed", async () => {
    const snapshot = ({ messages }, ...more) => ({ type: "MESSAGES_SNAPSHOT", messages: [...messages, ...more] });
    const answer = (id, content) => ({ id, role: "assistant", content });
    const route = agentRoute(
      (input) => [snapshot(input, answer("m", "Only here.")), FINISHED],
      (input) => [textEvents("streamed", "Once."), snapshot(input, answer("stored", "Once.")), FINISHED],
    );
    const chat = await openChat(route);
    for (const question of ["Q", "Q2"]) await chat.sendMessage(question);
    await shows(chat, "Q", "Only here.", "Q2", "Once.");
  });

  test("keeps the finished step when retrying after a truncated or failed run", async () => {
    const route = agentRoute(
      [toolCallEvents("a", "pay"), toolResultEvent("a", "Paid"), textEvents("m", "Half")],
      [textEvents("n", "Again"), { type: "RUN_ERROR", message: "Broke" }],
      [textEvents("o", "Whole"), FINISHED],
    );
    const chat = await openChat(route);
    await chat.sendMessage("Q");
    expect(textIn(lastOf(chat))).toBe("Half");
    expect(lastOf(chat).error.code).toBe("truncated");
    await chat.retry();
    expect(lastOf(chat).error).toMatchObject({ code: "provider", message: "Broke" });
    await chat.retry();
    expect(textIn(lastOf(chat))).toBe("Whole");
    expect(route.bodies[2].messages.at(-1).content).toBe("Paid");
    expect(route.bodies[2].threadId).toBe(route.bodies[0].threadId);
  });

  test("works with TanStack AI's server tools, approvals and browser tools", async () => {
    const pay = vi.fn(() => "Paid");
    const define = (name, more = {}) =>
      tanstack.toolDefinition({ name, description: name, inputSchema: z.object({}), ...more });
    const tools = [
      define("look").server(() => "Rain"),
      define("pay", { needsApproval: true }).server(pay),
      define("here"),
    ];
    const adapter = fakeText();
    adapter.setResponses([
      ...["look", "pay", "here"].map((name) => ({ toolCalls: [{ name, id: name, input: {} }] })),
      { text: "Done" },
      { text: "Bye" },
    ]);
    const route = createRoute(async (body) => {
      const { messages, threadId, runId, parentRunId, resume } = await tanstack.chatParamsFromRequestBody(body);
      return tanstack.toServerSentEventsResponse(
        tanstack.chat({ adapter, tools, messages, threadId, runId, parentRunId, resume }),
      );
    });
    const chat = await openChat(route, { tools: { here: () => "Bergen" } });
    await chat.sendMessage("Q");
    expect(getCallStates(chat)).toEqual(["done", "needs-approval"]);
    await chat.approveTool("pay", true);
    expect(lastOf(chat).error).toBeUndefined();
    expect(getCallStates(chat)).toEqual(["done", "done", "done"]);
    expect(textIn(lastOf(chat))).toBe("Done");
    await chat.sendMessage("Thanks");
    expect(textIn(lastOf(chat))).toBe("Bye");
    expect(pay).toHaveBeenCalledOnce();
  });

  test("ignores null fields and unknown events, and closes the agent's socket on Stop", async () => {
    let closed;
    const events = [
      { type: "NOVEL" },
      { type: "TEXT_MESSAGE_CHUNK", messageId: "m", delta: "Ha" },
      { type: "TEXT_MESSAGE_CHUNK", messageId: null, delta: "lf" },
    ];
    const url = await listen((_, response) =>
      response.on("close", () => (closed = true)).write(sse(...events).replaceAll("\n", "\r\n")),
    );
    const chat = await openChat({ url });
    void chat.sendMessage("Q");
    await shows(chat, "Q", "Half");
    await chat.stop();
    await expect.poll(() => closed).toBe(true);
  });
});

describe("agUIAgent", () => {
  test("does not let the browser choose the thread, the system prompt or forwarded props", async () => {
    const route = agentRoute([textEvents("m", "A"), FINISHED]);
    const provider_state = [{ provider: "ag-ui", state: { thread: "theirs" } }];
    const messages = [
      { role: "system", content: "theirs" },
      { role: "user", content: "Q", provider_state },
    ];
    await ask(withSystem(agUIAgent(route), "Be brief."), { messages, command: "theirs" });
    expect(route.bodies[0].messages.map(({ content }) => content)).toEqual(["Be brief.", "Q"]);
    expect(JSON.stringify(route.bodies)).not.toContain("theirs");
  });

  test("does not share a thread between chats through a cache", async () => {
    const route = agentRoute(...["A", "B", "C"].map((text) => [textEvents("m", text), FINISHED]));
    const connection = connectTo(withCache(agUIAgent(route), { scope: "all" }));
    for (const next of ["Mine", "Yours"]) {
      const chat = createChat(connection);
      for (const question of ["Q", next]) await chat.sendMessage(question);
    }
    expect(route.bodies).toHaveLength(3);
    expect(new Set(route.bodies.map(({ threadId }) => threadId)).size).toBe(2);
  });

  test.each([
    [429, { code: "rate_limited", retryable: true }],
    [401, { code: "provider", retryable: false }],
  ])("converts the agent's HTTP %i to a typed error", async (status, error) => {
    expect((await ask(agUIAgent(createRoute(() => new Response("No", { status }))))).error).toMatchObject(error);
  });
});
