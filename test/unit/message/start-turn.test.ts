import { expect, test } from "vitest";
import { applyOperation, denyPendingCalls } from "../../../src/message/apply-operation.ts";
import { ChatOverlay } from "../../../src/message/chat-state.ts";

const APPROVAL = { type: "tool-call", id: "c", name: "pay", argsText: "{}", state: "needs-approval", token: "t" };

const START_TURN = {
  type: "startTurn",
  opId: "start",
  answerId: "next answer",
  mode: "new",
  placement: { parentId: "queued", createdAt: 3, dequeue: { after: ["answer"] } },
};

/** A chat with one answer, and one message in its queue. */
function createChatState(answerParts = []) {
  const chat = new ChatOverlay(new Map(), "answer");
  const answer = { id: "answer", role: "assistant", parts: answerParts, status: "done" };
  chat.put({ message: answer, parentId: null, createdAt: 1, revision: 1 });
  const question = { id: "queued", role: "user", parts: [] };
  chat.put({ message: question, parentId: null, createdAt: 2, revision: 1, queued: { answerId: "next answer" } });
  return chat;
}

test("moves a queued message to the end of its branch when its turn starts", () => {
  const chat = createChatState();
  expect(applyOperation(chat, START_TURN)).toBeUndefined();
  expect(chat.get("queued").parentId).toBe("answer");
  expect(chat.get("queued").queued).toBeUndefined();
  expect(chat.leafId).toBe("next answer");
});

test("denies a pending approval when the next turn starts, and keeps its token only for the request", () => {
  const chat = createChatState([APPROVAL]);
  expect(denyPendingCalls(chat.get("answer").message).parts[0]).toMatchObject({ state: "denied", token: "t" });
  applyOperation(chat, START_TURN);
  expect(chat.get("answer").message.parts[0]).toMatchObject({ state: "denied", token: undefined });
});

test("refuses to take back a message whose turn has started", () => {
  const chat = createChatState();
  applyOperation(chat, START_TURN);
  expect(applyOperation(chat, { type: "unqueue", opId: "take back", id: "queued" })).toBe("taken");
  expect(chat.get("queued").message.id).toBe("queued");
});

test("does not replace an answer that already exists", () => {
  const chat = createChatState();
  applyOperation(chat, START_TURN);
  applyOperation(chat, { type: "rate", opId: "rate", id: "next answer", rating: "up" });
  expect(applyOperation(chat, START_TURN)).toBeUndefined();
  expect(applyOperation(chat, { ...START_TURN, opId: "another tab" })).toBe("taken");
  expect(chat.get("next answer").message.rating).toBe("up");
});
