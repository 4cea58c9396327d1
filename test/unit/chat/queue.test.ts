import { expect, test } from "vitest";
import { findDueMessage, getVisibleQueueIds, HELD, OPEN } from "../../../src/chat/queue.ts";
import { createTree } from "../../../src/message/tree.ts";

const USER_SENT = { type: "user sent", messageId: "second" };
const APPROVAL = { type: "tool-call", id: "c", name: "pay", argsText: "{}", state: "needs-approval", token: "t" };

function addNode(tree, message, parentId, queued?) {
  tree.put({ message: { parts: [], ...message }, parentId, queued, createdAt: tree.getNextCreatedAt(), revision: 1 });
}

/** A chat with a question before each answer ("answer0", "answer1"...), and "first" and "second" in its queue. */
function createChatTree({ answers = [{}], firstStatus } = {}) {
  const tree = createTree(() => 0);
  for (const [index, answer] of answers.entries()) {
    addNode(tree, { id: `question${index}`, role: "user" }, tree.leafId());
    addNode(tree, { id: `answer${index}`, role: "assistant", status: "done", ...answer }, tree.leafId());
  }
  addNode(tree, { id: "first", role: "user", status: firstStatus }, tree.leafId(), { answerId: "first answer" });
  addNode(tree, { id: "second", role: "user" }, tree.leafId(), { answerId: "second answer" });
  return tree;
}

function findDue(tree, context = {}) {
  return findDueMessage(tree, { state: OPEN, loadingFiles: new Set(), isAnswerBusy: () => false, ...context });
}

test("sends the oldest message first", () => {
  expect(findDue(createChatTree())).toEqual({
    messageId: "first",
    queued: { answerId: "first answer" },
    previousId: "answer0",
  });
});

test("sends nothing while the queue is held", () => {
  expect(findDue(createChatTree(), { state: HELD })).toBeUndefined();
});

test("skips a message that has failed", () => {
  expect(findDue(createChatTree({ firstStatus: "error" })).messageId).toBe("second");
});

test("holds later messages back while one's files are loading", () => {
  const tree = createChatTree({ firstStatus: "stopped" });
  expect(findDue(tree, { state: USER_SENT, loadingFiles: new Set(["first"]) })).toBeUndefined();
});

test("waits for a pending approval, unless the user has just sent a message", () => {
  const tree = createChatTree({ answers: [{ parts: [APPROVAL] }] });
  expect(findDue(tree)).toBeUndefined();
  expect(findDue(tree, { state: USER_SENT }).messageId).toBe("first");
});

test("waits for an answer that runs elsewhere", () => {
  expect(findDue(createChatTree(), { isAnswerBusy: (id) => id === "answer0" })).toBe("waiting");
});

test("continues after one failure", () => {
  expect(findDue(createChatTree({ answers: [{}, { status: "error" }] })).messageId).toBe("first");
});

test("pauses after two failures in a row, unless the user has just sent a message", () => {
  const tree = createChatTree({ answers: [{ status: "error" }, { status: "error" }] });
  expect(findDue(tree)).toBeUndefined();
  expect(findDue(tree, { state: USER_SENT }).messageId).toBe("first");
});

test("keeps a message in its own branch when another becomes visible", () => {
  const tree = createChatTree();
  expect(getVisibleQueueIds(tree)).toEqual(["first", "second"]);
  addNode(tree, { id: "other version", role: "assistant", status: "done" }, "question0");
  expect(getVisibleQueueIds(tree)).toEqual([]);
  expect(findDue(tree).previousId).toBe("answer0");
});
