import * as tanstack from "@tanstack/ai";
import { fakeText } from "@tanstack/ai/testing";
import { createChat, memoryStorage } from "octet-chat";
import { agUI, agUIAgent } from "octet-chat/ag-ui";
import { withCache, withFallback, withRetry, withSystem, withTools } from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { callsOf, connectTo, lastOf, shows, textIn } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { agentRoute, routeOf } from "../support/peers.ts";
import { listen } from "../support/sockets.ts";
import { ask, sse } from "../support/streams.ts";

const FINISHED = { type: "RUN_FINISHED" };
const says = (messageId, delta) => [
  { type: "TEXT_MESSAGE_START", messageId },
  { type: "TEXT_MESSAGE_CONTENT", messageId, delta },
  { type: "TEXT_MESSAGE_END", messageId },
];
const calls = (toolCallId, toolCallName, parentMessageId?) => [
  { type: "TOOL_CALL_START", toolCallId, toolCallName, parentMessageId },
  { type: "TOOL_CALL_ARGS", toolCallId, delta: "{}" },
  { type: "TOOL_CALL_END", toolCallId },
];
const result = (toolCallId, content) => ({
  type: "TOOL_CALL_RESULT",
  messageId: `r-${toolCallId}`,
  toolCallId,
  content,
});
const asks = (...interrupts) => ({
  ...FINISHED,
  outcome: { type: "interrupt", interrupts: interrupts.map((one) => ({ reason: "tool_call", ...one })) },
});
const dataIn = (chat) =>
  Object.fromEntries(lastOf(chat).parts.flatMap(({ type, name, data }) => (type === "data" ? [[name, data]] : [])));
const statesIn = (chat) => callsOf(lastOf(chat)).map(({ state }) => state);
const HERE = { name: "here", description: "Where the user is", parameters: { type: "object" } };

function throughOurServer({ url, fetch }) {
  const agent = withRetry(withFallback([agUIAgent({ url, fetch })]));
  return withTools(agent, { tools: { here: HERE } });
}

describe.each([
  [
    "agUI()",
    ({ url, fetch }, options) =>
      createChat({ url, fetch, backend: agUI({ tools: [HERE] }), storage: memoryStorage(), ...options }),
  ],
  ["agUIAgent", (route, options) => createChat({ ...connectTo(throughOurServer(route)), ...options })],
  [
    "agUIAgent with resume and history",
    (route, options) => historyApp("", { wrap: () => throughOurServer(route), resume: true }).open(options),
  ],
])("%s", (_, chatOn) => {
  test("chunks, reasoning and tools on both sides go back under the agent's own ids", async () => {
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
        calls("b", "here", "m1"),
        result("a", '{"sky":"rain"}'),
        FINISHED,
      ],
      [
        says("m2", "Rain."),
        says("m3", "Sorry."),
        { ...FINISHED, usage: [{ inputTokens: 3, outputTokens: 2 }, { inputTokens: 1 }] },
      ],
      [says("m4", "Bye."), FINISHED],
    );
    const chat = await chatOn(route, { tools: { here: () => "Bergen" } });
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
    expect([third.messages.slice(0, 5), third.threadId, first.tools]).toMatchObject([
      second.messages,
      first.threadId,
      [HERE],
    ]);
  });

  test("every interrupt is answered once: by a decision, a result, or a new message", async () => {
    const route = agentRoute(
      [
        calls("a", "pay"),
        calls("b", "pay"),
        asks(
          { id: "1", toolCallId: "a" },
          { id: "2", toolCallId: "b" },
          { id: "3", reason: "input_required", responseSchema: { type: "object" } },
        ),
      ],
      [result("a", "Paid"), says("m", "Sure?"), asks({ id: "4", reason: "confirmation", message: "Go on?" })],
      [says("n", "Fine."), FINISHED],
      [says("o", "Bye."), FINISHED],
    );
    const chat = await chatOn(route);
    await chat.sendMessage("Q");
    expect(statesIn(chat)).toEqual(["needs-approval", "needs-approval", "ready"]);
    await chat.approveTool("a", true);
    await chat.approveTool("b", false, "No");
    await chat.respondToTool("3", { city: "Oslo" });
    expect([statesIn(chat).at(0), callsOf(lastOf(chat)).at(-1)]).toMatchObject([
      "done",
      { state: "needs-approval", args: { message: "Go on?" } },
    ]);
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
    expect([route.bodies[1].parentRunId, route.bodies[1].messages.map(({ role }) => role)]).toEqual([
      route.bodies[0].runId,
      ["user", "assistant"],
    ]);
  });

  test("state is patched whole or not at all, and is sent back even from a run that says nothing", async () => {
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
      [says("m", "A"), FINISHED],
    );
    const chat = await chatOn(route);
    await chat.sendMessage("Q");
    const state = { list: [1, 9, 2, 0], "a/b": {}, copy: [9, 2, 0] };
    expect([dataIn(chat), {}.admin]).toEqual([{ state, plan: { done: 1 }, confetti: 3 }, undefined]);
    await chat.sendMessage("Q2");
    expect(route.bodies[1]).toMatchObject({ state, threadId: route.bodies[0].threadId });
  });

  test("a snapshot adds only what was neither sent nor streamed", async () => {
    const snapshot = ({ messages }, ...more) => ({ type: "MESSAGES_SNAPSHOT", messages: [...messages, ...more] });
    const answer = (id, content) => ({ id, role: "assistant", content });
    const route = agentRoute(
      (input) => [snapshot(input, answer("m", "Only here.")), FINISHED],
      (input) => [says("streamed", "Once."), snapshot(input, answer("stored", "Once.")), FINISHED],
    );
    const chat = await chatOn(route);
    for (const question of ["Q", "Q2"]) await chat.sendMessage(question);
    await shows(chat, "Q", "Only here.", "Q2", "Once.");
  });

  test("after a cut or an error, retry keeps the finished step", async () => {
    const route = agentRoute(
      [calls("a", "pay"), result("a", "Paid"), says("m", "Half")],
      [says("n", "Again"), { type: "RUN_ERROR", message: "Broke" }],
      [says("o", "Whole"), FINISHED],
    );
    const chat = await chatOn(route);
    await chat.sendMessage("Q");
    expect([textIn(lastOf(chat)), lastOf(chat).error.code]).toEqual(["Half", "truncated"]);
    await chat.retry();
    expect(lastOf(chat).error).toMatchObject({ code: "provider", message: "Broke" });
    await chat.retry();
    expect([textIn(lastOf(chat)), route.bodies[2].messages.at(-1).content, route.bodies[2].threadId]).toEqual([
      "Whole",
      "Paid",
      route.bodies[0].threadId,
    ]);
  });

  test("TanStack AI's own server runs its tools, asks for approval and calls the browser", async () => {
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
    const route = routeOf(async (body) => {
      const { messages, threadId, runId, parentRunId, resume } = await tanstack.chatParamsFromRequestBody(body);
      return tanstack.toServerSentEventsResponse(
        tanstack.chat({ adapter, tools, messages, threadId, runId, parentRunId, resume }),
      );
    });
    const chat = await chatOn(route, { tools: { here: () => "Bergen" } });
    await chat.sendMessage("Q");
    expect(statesIn(chat)).toEqual(["done", "needs-approval"]);
    await chat.approveTool("pay", true);
    expect([lastOf(chat).error, statesIn(chat), textIn(lastOf(chat))]).toEqual([
      undefined,
      ["done", "done", "done"],
      "Done",
    ]);
    await chat.sendMessage("Thanks");
    expect([textIn(lastOf(chat)), pay.mock.calls.length]).toEqual(["Bye", 1]);
  });

  test("nulls and unknown events are skipped, and Stop closes the agent's socket", async () => {
    let closed;
    const events = [
      { type: "NOVEL" },
      { type: "TEXT_MESSAGE_CHUNK", messageId: "m", delta: "Ha" },
      { type: "TEXT_MESSAGE_CHUNK", messageId: null, delta: "lf" },
    ];
    const url = await listen((_, response) =>
      response.on("close", () => (closed = true)).write(sse(...events).replaceAll("\n", "\r\n")),
    );
    const chat = await chatOn({ url });
    void chat.sendMessage("Q");
    await shows(chat, "Q", "Half");
    await chat.stop();
    await expect.poll(() => closed).toBe(true);
  });
});

describe("agUIAgent", () => {
  test("lets the browser name no thread, prompt or forwarded field", async () => {
    const route = agentRoute([says("m", "A"), FINISHED]);
    const provider_state = [{ provider: "ag-ui", state: { thread: "theirs" } }];
    const messages = [
      { role: "system", content: "theirs" },
      { role: "user", content: "Q", provider_state },
    ];
    await ask(withSystem(agUIAgent(route), "Be brief."), { messages, command: "theirs" });
    expect(route.bodies[0].messages.map(({ content }) => content)).toEqual(["Be brief.", "Q"]);
    expect(JSON.stringify(route.bodies)).not.toContain("theirs");
  });

  test("shares no thread through a cache", async () => {
    const route = agentRoute(...["A", "B", "C"].map((text) => [says("m", text), FINISHED]));
    const connection = connectTo(withCache(agUIAgent(route), { scope: "all" }));
    for (const next of ["Mine", "Yours"]) {
      const chat = createChat(connection);
      for (const question of ["Q", next]) await chat.sendMessage(question);
    }
    expect([route.bodies.length, new Set(route.bodies.map(({ threadId }) => threadId)).size]).toEqual([3, 2]);
  });

  test.each([
    [429, { code: "rate_limited", retryable: true }],
    [401, { code: "provider", retryable: false }],
  ])("makes its %i ours", async (status, error) => {
    expect((await ask(agUIAgent(routeOf(() => new Response("No", { status }))))).error).toMatchObject(error);
  });
});
