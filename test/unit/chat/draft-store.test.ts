import { expect, test, vi } from "vitest";
import { createDraftStore } from "../../../src/chat/draft-store.ts";

const PART = { type: "file", url: "data:text/plain;base64,MQ==", mediaType: "text/plain", name: "notes" };

const nextChange = (draft) => new Promise((resolve) => draft.subscribe(resolve));

test("does not send a blank draft", () => {
  const sendMessage = vi.fn();
  const draft = createDraftStore();
  draft.setText(" \n");
  draft.submit({ sendMessage });
  draft.setText("Later");
  expect(sendMessage).not.toHaveBeenCalled();
});

test("waits for its files before sending, and then clears itself", async () => {
  const sendMessage = vi.fn();
  const draft = createDraftStore();
  draft.setText("Q");
  draft.attach([PART], {});
  draft.submit({ sendMessage });
  expect(sendMessage).not.toHaveBeenCalled();
  await nextChange(draft);
  expect(sendMessage).toHaveBeenCalledExactlyOnceWith({ text: "Q", files: [PART] });
  expect(draft.getSnapshot()).toEqual({ text: "", attachments: [], edits: [] });
});

test("keeps the draft if a file is refused while it waits to send", async () => {
  const sendMessage = vi.fn();
  const draft = createDraftStore();
  draft.setText("Q");
  draft.attach([new File(["too long"], "big")], { maxFileBytes: 1 });
  draft.submit({ sendMessage });
  await nextChange(draft);
  expect(sendMessage).not.toHaveBeenCalled();
  expect(draft.getSnapshot()).toMatchObject({ text: "Q", attachments: [{ error: { code: "too_large" } }] });
});

test("does not send a draft that replaced the one for which Send was pressed", async () => {
  const sendMessage = vi.fn();
  const draft = createDraftStore();
  draft.attach([PART], {});
  draft.submit({ sendMessage });
  draft.replace({ text: "Another user's text", attachments: [], edits: [] });
  draft.setText("Another user's text, continued");
  expect(sendMessage).not.toHaveBeenCalled();
});
