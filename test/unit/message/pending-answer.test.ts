import { expect, test } from "vitest";
import { createPendingAnswer } from "../../../src/message/pending-answer.ts";

const textPart = (text) => ({ type: "text", text });
const text = (delta) => ({ type: "text", delta });

function createAnswer(parts = [], saved = {}) {
  const message = { id: "m", role: "assistant", parts };
  return createPendingAnswer({ message, parentId: null, createdAt: 0, revision: 5, ...saved }, () => 0);
}

function receive(answer, ...events) {
  for (const event of events) {
    answer.beforeEvent(event);
    answer.builder.apply(event);
  }
}

test("returns the message only when it has changed", () => {
  const answer = createAnswer();
  answer.beginPost("s");
  receive(answer, text("Hi"));
  expect(answer.take()).toEqual({
    message: { id: "m", role: "assistant", parts: [textPart("Hi")], status: "streaming" },
    revision: 7,
    run: { streamId: "s", partCount: 0, revision: 6 },
  });
  expect(answer.take()).toBeUndefined();
});

test("shows the failed attempt until the retry has content", () => {
  const answer = createAnswer([textPart("Old")]);
  expect(answer.beginPost(undefined).parts).toEqual([]);
  receive(answer, { type: "start" });
  expect(answer.hasContent()).toBe(false);
  expect(answer.take().message.parts).toEqual([textPart("Old")]);
  receive(answer, text("N"));
  expect(answer.take().message.parts).toEqual([textPart("N")]);
});

test("a replay never shortens the text or lowers the revision", () => {
  const answer = createAnswer([textPart("Hello")], { run: { streamId: "s", partCount: 0, revision: 1 } });
  answer.beginReplay();
  receive(answer, text("He"));
  expect(answer.take()).toMatchObject({ message: { parts: [textPart("Hello")] }, revision: 5 });
  receive(answer, text("llo you"));
  expect(answer.take().message.parts).toEqual([textPart("Hello you")]);
});

test("starts a new step after a tool result, and adds up the usage of both requests", () => {
  const done = { type: "done", usage: { prompt_tokens: 1, completion_tokens: 2 } };
  const answer = createAnswer();
  answer.beginPost(undefined);
  receive(answer, { type: "tool-start", id: "a", name: "f" }, done);
  expect(answer.calls(() => true)).toEqual({ runnable: true, waiting: true, decided: false, malformed: false });
  answer.changeCall("a", { state: "done" });
  answer.beginPost(undefined);
  receive(answer, text("Hi"), done);
  const { message } = answer.take();
  expect(message.parts.map(({ type }) => type)).toEqual(["tool-call", "step", "text"]);
  expect(message.usage).toEqual({ prompt_tokens: 2, completion_tokens: 4 });
});

test.each([
  ["error", "s"],
  ["stopped", undefined],
  ["done", undefined],
])("after ending as %s, the stream to replay is %s", (outcome, streamId) => {
  const answer = createAnswer();
  answer.beginPost("s");
  answer.end(outcome);
  expect(answer.run?.streamId).toBe(streamId);
});
