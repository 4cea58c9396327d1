import { createChat, memoryStorage } from "octet-chat";
import { tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { callsOf, lastOf, scriptedChat, textIn } from "../support/chats.ts";
import { installFakeClock } from "./fake-clock.ts";

const usage = { prompt_tokens: 1, completion_tokens: 1 };
/** A script that makes these calls, and answers "Done" to the follow-up request. */
const callThenAnswer =
  (...calls) =>
  (_, index) => [...(index ? ["Done"] : calls), { usage }];
const callStates = (chat, index = -1) => callsOf(chat.getSnapshot().messages.at(index)).map(({ state }) => state);
/** The tool results in the model's latest request. */
const sentResults = (model) =>
  model.requests
    .at(-1)
    .input.messages.filter(({ role }) => role === "tool")
    .map(({ content }) => content);
const withApprovalTool = (execute) => (model) =>
  withTools(model, { tools: { pay: tool({ needsApproval: true, execute }), local: tool({}) } });

test("sends the results of parallel calls, from tools and from the user, in one follow-up request", async () => {
  const tools = { add: async ({ n }) => n + 1, fail: () => JSON.parse("{") };
  const { chat, model } = scriptedChat(
    callThenAnswer({ tool: "add", args: { n: 1 } }, { tool: "fail" }, { tool: "toString", id: "user" }),
    { tools },
  );
  await chat.sendMessage("Q");
  expect(chat.getSnapshot().status).toBe("waiting");
  expect(callStates(chat)).toEqual(["done", "error", "ready"]);
  await Promise.all([chat.respondToTool("user", { ok: true }), chat.respondToTool("user", "again")]);
  expect(model.requests).toHaveLength(2);
  expect(sentResults(model)).toEqual(["2", expect.stringMatching(/^Error: /), '{"ok":true}']);
  expect(chat.getSnapshot().messages).toMatchObject([
    {},
    { status: "done", finishReason: "stop", usage: { prompt_tokens: 2 } },
  ]);
});

test("treats a reused call id as a new call in each step, up to the step limit", async () => {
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

test("cancels a running call on stop, and ignores its late result", async () => {
  installFakeClock();
  let finish, signal;
  const tools = {
    slow: (_, context) => {
      signal = context.signal;
      return new Promise((resolve) => (finish = resolve));
    },
  };
  const { chat, model } = scriptedChat(callThenAnswer({ tool: "slow" }), { tools });
  void chat.sendMessage("Q");
  await expect.poll(() => callStates(chat)).toEqual(["running"]);
  await chat.stop();
  finish("late");
  await vi.advanceTimersByTimeAsync(20);
  expect(signal.aborted).toBe(true);
  expect(model.requests).toHaveLength(1);
  expect(callStates(chat)).toEqual(["cancelled"]);
  await chat.sendMessage("Next");
  expect(sentResults(model)).toEqual([expect.stringContaining("cancelled")]);
});

test("does not run the calls of a reply that hit its length limit", async () => {
  const f = vi.fn();
  const { chat } = scriptedChat([{ tool: "f" }, { type: "end", reason: "length" }], { tools: { f } });
  await chat.sendMessage("Q");
  expect(f).toHaveBeenCalledTimes(0);
  expect(callStates(chat)).toEqual(["cancelled"]);
});

test.each([
  [true, "done", "Paid"],
  [false, "denied", "The user denied this call."],
])("keeps an approval request through a reload: approved=%s makes the call %s", async (approved, state, sentResult) => {
  const storage = memoryStorage();
  const { chat, model, connection } = scriptedChat(
    callThenAnswer({ tool: "pay", id: "c" }),
    { storage },
    withApprovalTool(() => "Paid"),
  );
  await chat.sendMessage("Q");
  const reloaded = createChat({ ...connection, storage });
  await expect.poll(() => reloaded.getSnapshot().status).toBe("waiting");
  await reloaded.approveTool("c", approved);
  expect(callStates(reloaded)).toEqual([state]);
  expect(sentResults(model)).toEqual([sentResult]);
  expect(textIn(lastOf(reloaded))).toBe("Done");
  expect(JSON.stringify(lastOf(reloaded))).not.toContain('"token"');
});

test("denies pending calls when a new message is sent, and tells the model", async () => {
  const execute = vi.fn();
  const { chat, model } = scriptedChat(
    callThenAnswer({ tool: "pay" }, { tool: "local" }),
    {},
    withApprovalTool(execute),
  );
  await chat.sendMessage("Q");
  await chat.sendMessage("Never mind");
  expect(callStates(chat, 1)).toEqual(["denied", "cancelled"]);
  expect(sentResults(model)[0]).toContain("denied");
  expect(execute).not.toHaveBeenCalled();
});

test("accepts an approval while the answer is still streaming", async () => {
  const execute = vi.fn(() => "Paid");
  const { chat, model } = scriptedChat(
    callThenAnswer({ tool: "pay", id: "c" }, { pause: true }),
    {},
    withApprovalTool(execute),
  );
  void chat.sendMessage("Q");
  await expect.poll(() => callStates(chat)).toEqual(["needs-approval"]);
  const approved = chat.approveTool("c", true);
  model.next();
  await approved;
  expect(execute).toHaveBeenCalledTimes(1);
  expect(textIn(lastOf(chat))).toBe("Done");
});

test("runs a browser tool that needs approval only after it is approved", async () => {
  const pay = vi.fn(() => "Paid here");
  const { chat, model } = scriptedChat(
    callThenAnswer({ tool: "pay", id: "c" }),
    { tools: { pay } },
    withApprovalTool(undefined),
  );
  await chat.sendMessage("Q");
  expect(pay).not.toHaveBeenCalled();
  await chat.approveTool("c", true);
  expect(pay).toHaveBeenCalledTimes(1);
  expect(sentResults(model)).toEqual(["Paid here"]);
});
