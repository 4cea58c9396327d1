import { expect, test } from "vitest";
import { dequeue, findNextInQueue, PAUSED, USER_SENT } from "../../../src/chat/queue.ts";
import { createTree } from "../../../src/message/tree.ts";

const ANSWER_ENDED = { type: "answer ended", answerId: "answer" };
const APPROVAL = { type: "tool-call", id: "c", name: "pay", argsText: "{}", state: "needs-approval", token: "t" };

/** A chat with one answer, and the messages "first" and "second" in its queue. */
function createChatTree({ answerParts = [], firstStatus } = {}) {
  const tree = createTree(() => 0);
  const enqueue = (id, status) =>
    tree.update(id, { message: { id, role: "user", parts: [], status }, queued: { answerId: `${id} answer` } });
  tree.update("answer", { message: { id: "answer", role: "assistant", parts: answerParts, status: "done" } });
  enqueue("first", firstStatus);
  enqueue("second", undefined);
  return tree;
}

test("sends the oldest message first", () => {
  expect(findNextInQueue(createChatTree(), ANSWER_ENDED, new Set())).toEqual({
    messageId: "first",
    answerId: "first answer",
  });
});

test("sends nothing while paused", () => {
  expect(findNextInQueue(createChatTree(), PAUSED, new Set())).toBeUndefined();
});

test("skips a message that has failed", () => {
  expect(findNextInQueue(createChatTree({ firstStatus: "error" }), USER_SENT, new Set()).messageId).toBe("second");
});

test("holds later messages back while one's files are loading", () => {
  expect(findNextInQueue(createChatTree({ firstStatus: "stopped" }), USER_SENT, new Set(["first"]))).toBeUndefined();
});

test("waits for a pending approval, unless the user has just sent a message", () => {
  const tree = createChatTree({ answerParts: [APPROVAL] });
  expect(findNextInQueue(tree, ANSWER_ENDED, new Set())).toBeUndefined();
  expect(findNextInQueue(tree, USER_SENT, new Set()).messageId).toBe("first");
});

test("moves a dequeued message to the end of the visible branch", () => {
  const tree = createChatTree();
  dequeue(tree, "first", () => {});
  expect(tree.layout()).toMatchObject({ path: ["answer", "first"], queue: ["second"] });
});

test("denies a pending approval, and keeps its token only until the answer has started", () => {
  const tree = createChatTree({ answerParts: [APPROVAL] });
  const getCall = () => tree.nodes.get("answer").message.parts[0];
  let callAtStart;
  dequeue(tree, "first", () => {
    callAtStart = getCall();
  });
  expect(callAtStart).toMatchObject({ state: "denied", token: "t" });
  expect(getCall()).toMatchObject({ state: "denied", token: undefined });
});
