import { createChat, memoryStorage } from "octet-chat";
import { tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { callsOf, lastOf, scriptedChat, textIn } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

const usage = { prompt_tokens: 1, completion_tokens: 1 };
const calling =
  (...calls) =>
  (_, index) => [...(index ? ["Done"] : calls), { usage }];
const states = (chat, at = -1) => callsOf(chat.getSnapshot().messages.at(at)).map(({ state }) => state);
const results = (model) =>
  model.requests
    .at(-1)
    .input.messages.filter(({ role }) => role === "tool")
    .map(({ content }) => content);
const guarded = (execute) => (model) =>
  withTools(model, { tools: { pay: tool({ needsApproval: true, execute }), local: tool({}) } });

test("parallel calls, from functions and from the user, make one follow-up in the same message", async () => {
  const tools = { add: async ({ n }) => n + 1, fail: () => JSON.parse("{") };
  const { chat, model } = scriptedChat(
    calling({ tool: "add", args: { n: 1 } }, { tool: "fail" }, { tool: "toString", id: "user" }),
    { tools },
  );
  await chat.sendMessage("Q");
  expect([chat.getSnapshot().status, ...states(chat)]).toEqual(["waiting", "done", "error", "ready"]);
  await Promise.all([chat.respondToTool("user", { ok: true }), chat.respondToTool("user", "again")]);
  expect(model.requests).toHaveLength(2);
  expect(results(model)).toEqual(["2", expect.stringMatching(/^Error: /), '{"ok":true}']);
  expect(chat.getSnapshot().messages).toMatchObject([
    {},
    { status: "done", finishReason: "stop", usage: { prompt_tokens: 2 } },
  ]);
});

test("a reused call id is a new call in each step, up to the step limit", async () => {
  const f = vi.fn(() => f.mock.calls.length);
  const { chat, model } = scriptedChat([{ tool: "f", id: "same" }], { tools: { f }, maxSteps: 3 });
  await chat.sendMessage("Q");
  expect(callsOf(lastOf(chat)).map(({ result }) => result)).toEqual([1, 2, 3]);
  expect(
    model.requests
      .at(-1)
      .input.messages.map(({ role }) => role)
      .join(),
  ).toBe("user,assistant,tool,assistant,tool");
});

test("after Stop a late result starts nothing, and the call is cancelled", async () => {
  let finish, signal;
  const tools = { slow: (_, context) => ((signal = context.signal), new Promise((resolve) => (finish = resolve))) };
  const { chat, model } = scriptedChat(calling({ tool: "slow" }), { tools });
  void chat.sendMessage("Q");
  await expect.poll(() => states(chat)).toEqual(["running"]);
  await chat.stop();
  finish("late");
  await sleep(20);
  expect([signal.aborted, model.requests.length, ...states(chat)]).toEqual([true, 1, "cancelled"]);
  await chat.sendMessage("Next");
  expect(results(model)).toEqual([expect.stringContaining("cancelled")]);
});

test("the calls of a reply that hit its length limit are not run", async () => {
  const f = vi.fn();
  const { chat } = scriptedChat([{ tool: "f" }, { type: "end", reason: "length" }], { tools: { f } });
  await chat.sendMessage("Q");
  expect([f.mock.calls.length, ...states(chat)]).toEqual([0, "cancelled"]);
});

test.each([
  [true, "done", "Paid"],
  [false, "denied", "The user denied this call."],
])("an approval survives a reload, and %s makes it %s", async (approved, state, told) => {
  const storage = memoryStorage();
  const { chat, model, connection } = scriptedChat(
    calling({ tool: "pay", id: "c" }),
    { storage },
    guarded(() => "Paid"),
  );
  await chat.sendMessage("Q");
  const reloaded = createChat({ ...connection, storage });
  await expect.poll(() => reloaded.getSnapshot().status).toBe("waiting");
  await reloaded.approveTool("c", approved);
  expect([...states(reloaded), ...results(model), textIn(lastOf(reloaded))]).toEqual([state, told, "Done"]);
  expect(JSON.stringify(lastOf(reloaded))).not.toContain('"token"');
});

test("a new message denies what is pending, and the model is told", async () => {
  const execute = vi.fn();
  const { chat, model } = scriptedChat(calling({ tool: "pay" }, { tool: "local" }), {}, guarded(execute));
  await chat.sendMessage("Q");
  await chat.sendMessage("Never mind");
  expect(states(chat, 1)).toEqual(["denied", "cancelled"]);
  expect(results(model)[0]).toContain("denied");
  expect(execute).not.toHaveBeenCalled();
});

test("a call may be approved while the answer still streams", async () => {
  const execute = vi.fn(() => "Paid");
  const { chat, model } = scriptedChat(calling({ tool: "pay", id: "c" }, { pause: true }), {}, guarded(execute));
  void chat.sendMessage("Q");
  await expect.poll(() => states(chat)).toEqual(["needs-approval"]);
  const approved = chat.approveTool("c", true);
  model.next();
  await approved;
  expect([execute.mock.calls.length, textIn(lastOf(chat))]).toEqual([1, "Done"]);
});

test("a browser tool that needs approval runs only after it", async () => {
  const pay = vi.fn(() => "Paid here");
  const { chat, model } = scriptedChat(calling({ tool: "pay", id: "c" }), { tools: { pay } }, guarded(undefined));
  await chat.sendMessage("Q");
  expect(pay).not.toHaveBeenCalled();
  await chat.approveTool("c", true);
  expect([pay.mock.calls.length, ...results(model)]).toEqual([1, "Paid here"]);
});
