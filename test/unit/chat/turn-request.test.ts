import { expect, test } from "vitest";
import { createPostRequest } from "../../../src/chat/turn-request.ts";

const history = [{ id: "q", role: "user", parts: [{ type: "text", text: "Q" }] }];
const SERVER_PARAMS = { isStoredOnServer: true, prepare: async () => ({ $chat: "changes" }) };

function getInput(options, params = {}) {
  const answer = { id: "a", role: "assistant", parts: [] };
  return createPostRequest({ chatId: "c", getOptions: () => options, history, answer, ...params }).getInput();
}

test("posts the history beside the app's fields, which cannot replace it", async () => {
  const body = ({ chatId, answerId }) => ({ chatId, answerId, messages: [] });
  expect(await getInput({ body })).toEqual({ chatId: "c", answerId: "a", messages: [{ role: "user", content: "Q" }] });
});

test("includes the answer so far", async () => {
  const answer = { id: "a", role: "assistant", parts: [{ type: "text", text: "Half" }] };
  expect((await getInput({}, { answer })).messages.at(-1)).toEqual({ role: "assistant", content: "Half" });
});

test("posts no messages to a server that stores the chat", async () => {
  expect(await getInput({ body: { n: 1 } }, SERVER_PARAMS)).toEqual({ n: 1, $chat: "changes" });
});

test("refuses server storage with a custom back end", async () => {
  await expect(getInput({ backend: {} }, SERVER_PARAMS)).rejects.toThrow("cannot be used with `backend`");
});
