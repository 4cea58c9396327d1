import { expect, test } from "vitest";
import { ChatOverlay } from "../../../src/message/chat-state.ts";

test("continues the revisions of a message that is removed and added again", () => {
  const stored = { message: { id: "a", role: "user", parts: [] }, parentId: null, createdAt: 1, revision: 3 };
  const chat = new ChatOverlay(new Map([["a", stored]]), "a");
  chat.remove("a");
  expect(chat.get("a")).toBeUndefined();
  chat.put({ ...stored, revision: 1 });
  expect(chat.get("a").revision).toBe(4);
});
