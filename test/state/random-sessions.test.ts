import fc from "fast-check";
import { createChat, memoryStorage } from "octet-chat";
import { tool, withTools } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { expect, test } from "vitest";
import { callsOf, connectTo, lastOf, textIn } from "../support/chats.ts";

const HALF_CALL = [
  { type: "tool-start", id: "c", name: "local" },
  { type: "tool-args", id: "c", delta: '{"a' },
];
const REPLIES = [
  ["Plain"],
  ["Slow", { pause: true }, " end"],
  [{ pause: true }],
  [{ error: "Failed at once" }],
  [...HALF_CALL, { cut: true }],
  [...HALF_CALL, { pause: true }],
  [{ tool: "local", id: "c" }],
  [
    { tool: "guarded", id: "c" },
    { tool: "asked", id: "d" },
  ],
  [{ tool: "guarded", id: "c" }, { pause: true }],
  [{ reasoning: "Only thoughts" }],
];
const ACTIONS = [
  "send",
  "send",
  "stop",
  "edit",
  "regenerate",
  "approve",
  "deny",
  "respond",
  "switch",
  "go on",
  "reload",
];

function expectValid(messages) {
  let open = [];
  for (const { role, content, tool_calls = [], tool_call_id } of messages) {
    if (role === "tool") expect(tool_call_id).toBe(open.shift());
    else {
      expect(open).toEqual([]);
      open = tool_calls.map(({ id }) => id);
    }
    for (const call of tool_calls) expect(JSON.parse(call.function.arguments)).toBeTypeOf("object");
    expect(content?.trim() || tool_calls.length).toBeTruthy();
  }
  expect(open).toEqual([]);
  expect(messages.at(-1).role).not.toBe("assistant");
}

async function settle(turns: number) {
  while (turns-- > 0) await new Promise((resolve) => setImmediate(resolve));
}

async function session(steps, replies, resume) {
  const storage = memoryStorage();
  const posted = [];
  const ran = [];
  const model = scriptedModel((_, index) => REPLIES[replies[index] ?? 0]);
  const tools = { guarded: tool({ needsApproval: true, execute: () => "Ran" }), local: tool({}), asked: tool({}) };
  const server = connectTo(withTools(model, { tools }), { resume });

  // A page that is left can no longer reach the network or its storage.
  function openPage() {
    const page = { alive: true };
    const fetch = (url, init) => {
      if (!page.alive) return new Promise(() => {});
      if (init.body) posted.push(JSON.parse(init.body).messages);
      return server.fetch(url, init);
    };
    const save = async (change) => page.alive && storage.save(JSON.parse(JSON.stringify(change)));
    const options = { ...server, fetch, resume, throttleMs: 0, tools: { local: () => ran.push(1) } };
    return Object.assign(page, {
      chat: createChat({ ...options, storage: { ...storage, save, subscribe: undefined } }),
    });
  }

  let page = openPage();
  // The model of the chat: what the user wrote, and each answer that was seen to end.
  const written = [];
  const ended = new Map();
  await settle(1);
  for (const [action, pick, turns] of steps) {
    const { chat } = page;
    const { messages } = chat.getSnapshot();
    const picked = messages[pick % messages.length];
    const text = `User ${written.length}`;
    if (action === "send") void chat.sendMessage((written.push(text), text));
    if (action === "edit" && picked?.role === "user") void chat.edit(picked.id, (written.push(text), text));
    if (action === "stop") void chat.stop();
    if (action === "regenerate") void chat.regenerate(picked?.id);
    if (action === "approve" || action === "deny") void chat.approveTool("c", action === "approve");
    if (action === "respond") void chat.respondToTool("d", "Answer");
    if (action === "switch" && picked) chat.switchBranch(picked.id, pick % 2);
    if (action === "go on") model.next();
    if (action === "reload") [page.alive, page] = [false, openPage()];
    await settle(turns);

    const saved = ((await storage.load("default"))?.messages ?? []).map((node) => node.message);
    expect(
      saved
        .filter(({ role }) => role === "user")
        .map(textIn)
        .sort(),
    ).toEqual(written.toSorted());
    for (const [id, said] of ended) expect(textIn(saved.find((one) => one.id === id)).slice(0, said.length)).toBe(said);
    for (const one of saved)
      if (one.status && one.status !== "streaming" && one.parts.length) ended.set(one.id, textIn(one));
    posted.splice(0).forEach(expectValid);
  }

  model.next(1000);
  await page.chat.sendMessage("Last");
  // The queue waits while a call waits for the user.
  for (const _ of page.chat.getSnapshot().queued) await page.chat.stop();
  posted.forEach(expectValid);
  expect(page.chat.getSnapshot().queued).toEqual([]);
  const earlier = page.chat.getSnapshot().messages.filter((one) => one !== lastOf(page.chat));
  expect(earlier.flatMap(callsOf).filter(({ state }) => !/done|error|denied|cancelled/.test(state))).toEqual([]);
  expect(ran.length).toBeLessThanOrEqual(replies.filter((reply) => reply === 6).length);
}

test("no sequence of actions, faults and reloads loses a message or makes a request that a provider would refuse", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom(...ACTIONS), fc.nat(9), fc.constantFrom(1, 2, 12)), {
        maxLength: 25,
        size: "max",
      }),
      fc.array(fc.nat(REPLIES.length - 1), { minLength: 12, maxLength: 12 }),
      fc.boolean(),
      session,
    ),
    { seed: 4, numRuns: Number(process.env.RUNS ?? 200) },
  ));
