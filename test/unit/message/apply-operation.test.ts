import { describe, expect, test } from "vitest";
import { applyOperation } from "../../../src/message/apply-operation.ts";
import { ChatOverlay } from "../../../src/message/chat-state.ts";

const toMessage = (id, fields = {}) => ({ id, role: "user", parts: [{ type: "text", text: id }], ...fields });
const toCall = (state, fields = {}) => ({ type: "tool-call", id: "call", name: "f", state, ...fields });
const QUEUED = { answerId: "next" };
const base = { revision: 2 };

/** A question `q`, its answer `a`, and a message `waiting` in the queue behind them. */
function createChat(answerFields = {}) {
  const nodes = [
    { message: toMessage("q"), parentId: null },
    { message: toMessage("a", { role: "assistant", status: "done", ...answerFields }), parentId: "q" },
    { message: toMessage("waiting"), parentId: "a", queued: QUEUED },
  ];
  return new ChatOverlay(new Map(nodes.map((node) => [node.message.id, { ...node, createdAt: 1, revision: 2 }])), "a");
}

function apply(chat, operation) {
  expect(applyOperation(chat, { opId: "op", ...operation })).toBeUndefined();
  return chat;
}

const getParents = (chat) => Object.fromEntries(chat.getAll().map((node) => [node.message.id, node.parentId]));
const send = (after) => ({ type: "send", message: toMessage("new"), createdAt: 5, after, queued: QUEUED });
const startTurn = (placement, answerId = "next") => ({ type: "startTurn", answerId, mode: "new", placement });
const setMessages = (put, removed = []) => ({ type: "setMessages", put, removed });
const DEQUEUE = { parentId: "waiting", createdAt: 5, dequeue: { after: ["a"] } };

test.each([
  ["a message after one that is gone", send(["gone"]), "missing"],
  ["taking back a sent message", { type: "unqueue", id: "q" }, "taken"],
  ["an edit below a queued message", { type: "edit", message: toMessage("new"), parentId: "waiting" }, "missing"],
  ["a turn for a message that has left the queue", startTurn({ ...DEQUEUE, parentId: "q" }), "taken"],
  ["a new turn with the id of another's answer", startTurn({ parentId: "q" }, "a"), "taken"],
  ["a turn for a message that stays queued", startTurn({ parentId: "waiting" }), "missing"],
  ["a rating of a message that is gone", { type: "rate", id: "gone", rating: "up" }, "missing"],
  ["a claim of a call that is not ready", { type: "claimTools", answerId: "a", calls: [{ nth: 0, id: "x" }] }, "taken"],
  ["a removal that leaves an orphan", setMessages([], [{ id: "q", base }]), "changed"],
  ["a removal of a newer copy", setMessages([], [{ id: "a", base: { revision: 1 } }]), "changed"],
  [
    "a rewrite of an answer that has grown",
    setMessages([{ id: "a", parentId: "q", message: toMessage("a"), base: { partCount: 0 } }]),
    "changed",
  ],
  ["a move that makes a cycle", setMessages([{ id: "q", parentId: "a" }]), "changed"],
  ["a move below a removed message", setMessages([{ id: "waiting", parentId: "a" }], [{ id: "a", base }]), "changed"],
])("rejects %s, and changes nothing", (_, operation, reason) => {
  const chat = createChat();
  expect(applyOperation(chat, { opId: "op", ...operation })).toBe(reason);
  expect(chat.changes.size).toBe(0);
  expect(chat.leafId).toBe("a");
});

describe("send", () => {
  test.each([
    [["gone", "waiting", "q"], "q"],
    [[], null],
    [undefined, "a"],
  ])("with the anchor %j queues a message after %j", (after, parentId) => {
    expect(apply(createChat(), send(after)).get("new")).toMatchObject({ parentId, queued: QUEUED, revision: 1 });
  });

  test("does not queue a sent message again", () => {
    expect(apply(createChat(), { ...send([]), message: toMessage("q") }).changes.size).toBe(0);
  });
});

test("unqueue removes a queued message", () => {
  expect(getParents(apply(createChat(), { type: "unqueue", id: "waiting" }))).toEqual({ q: null, a: "q" });
});

test("edit adds a version, shows it, and takes the queue along", () => {
  const chat = apply(createChat(), {
    type: "edit",
    message: toMessage("q2"),
    parentId: null,
    followers: ["waiting", "a"],
  });
  expect(getParents(chat)).toEqual({ q: null, a: "q", q2: null, waiting: "q2" });
  expect(chat.leafId).toBe("q2");
});

describe("startTurn", () => {
  test("sends the question, denies the open calls before it, and shows a new answer", () => {
    const chat = apply(createChat({ parts: [toCall("needs-approval", { token: "t" })] }), startTurn(DEQUEUE));
    expect(chat.get("waiting").queued).toBeUndefined();
    expect(chat.get("a").message.parts).toEqual([toCall("denied")]);
    expect(chat.get("next")).toMatchObject({ parentId: "waiting", message: { status: "streaming", parts: [] } });
    expect(chat.leafId).toBe("next");
  });

  test("replaces an earlier version only if that is empty", () => {
    const regenerate = startTurn({ parentId: "q", replaces: "a", followers: ["waiting"] });
    expect(getParents(apply(createChat({ parts: [] }), regenerate))).toEqual({ q: null, next: "q", waiting: "next" });
    expect(apply(createChat(), regenerate).get("a")).toBeDefined();
  });
});

test("abandonTurn gives a question a failed answer, and leaves a finished one alone", () => {
  const error = { code: "network", message: "Offline" };
  const chat = apply(createChat(), { type: "abandonTurn", answerId: "next", placement: DEQUEUE, error });
  expect(chat.get("next").message).toMatchObject({ status: "error", error });
  expect(apply(createChat(), { type: "abandonTurn", answerId: "a", error }).changes.size).toBe(0);
});

test("only one page can claim a tool, and its result is then stored", () => {
  const claim = { type: "claimTools", answerId: "a", calls: [{ nth: 0, id: "call" }] };
  const chat = apply(createChat({ parts: [toCall("ready")] }), claim);
  expect(chat.get("a").message.parts).toEqual([toCall("cancelled", { mayHaveRun: true })]);
  expect(applyOperation(chat, claim)).toBe("taken");
  const calls = [{ nth: 0, id: "call", state: "done", result: 7 }];
  apply(chat, { type: "updateCalls", answerId: "a", calls, outcome: { status: "streaming" } });
  expect(chat.get("a").message.parts).toEqual([toCall("done", { result: 7 })]);
});

test.each([
  ["done", 3],
  ["streaming", 2],
])("a rating gives an answer that is %s the revision %i", (status, revision) => {
  const chat = apply(createChat({ status }), { type: "rate", id: "a", rating: "up" });
  expect(chat.get("a")).toMatchObject({ revision, message: { rating: "up" } });
});

test("selectBranch ignores a queued message", () => {
  expect(apply(createChat(), { type: "selectBranch", leafId: "waiting" }).leafId).toBe("a");
  expect(apply(createChat(), { type: "selectBranch", leafId: "q" }).leafId).toBe("q");
});

test("writeAnswer keeps the rating, and ignores an older copy", () => {
  const chat = createChat({ status: "streaming", rating: "up" });
  const message = toMessage("a", { role: "assistant", status: "done" });
  expect(apply(chat, { type: "writeAnswer", message, revision: 1 }).changes.size).toBe(0);
  expect(apply(chat, { type: "writeAnswer", message, revision: 9 }).get("a").message).toEqual({
    ...message,
    rating: "up",
  });
});

describe("setMessages", () => {
  test("moves the queue and the leaf up from a removed message", () => {
    const chat = apply(createChat(), setMessages([], [{ id: "a", base }]));
    expect(getParents(chat)).toEqual({ q: null, waiting: "q" });
    expect(chat.leafId).toBe("q");
  });

  test("inserts a message above another", () => {
    const put = [
      { id: "q", parentId: "s" },
      { id: "s", parentId: null, message: toMessage("s") },
    ];
    expect(getParents(apply(createChat(), setMessages(put)))).toEqual({ s: null, q: "s", a: "q", waiting: "a" });
  });

  test("does not overwrite a message that another tab has added under the same id", () => {
    const put = [{ id: "q", parentId: null, message: toMessage("q", { parts: [] }) }];
    expect(apply(createChat(), setMessages(put)).changes.size).toBe(0);
  });
});
