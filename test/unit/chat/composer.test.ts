import { expect, test, vi } from "vitest";
import { createDraftStore } from "../../../src/chat/composer.ts";

const PART = { type: "file", url: "data:text/plain;base64,MQ==", mediaType: "text/plain", name: "notes" };

function stubSessionStorage() {
  const items = new Map();
  vi.stubGlobal("sessionStorage", {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  });
  return items;
}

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
  expect(draft.getSnapshot()).toEqual({ text: "", attachments: [] });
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

test("restores the text and small files from sessionStorage, and removes a cleared draft", async () => {
  const items = stubSessionStorage();
  const draft = createDraftStore("key");
  draft.setText("Q");
  draft.attach([PART, { ...PART, url: "x".repeat(200_000) }], {});
  await nextChange(draft);
  expect(createDraftStore("key").getSnapshot()).toEqual({
    text: "Q",
    attachments: [{ key: 1, name: "notes", part: PART }],
  });
  draft.clear();
  expect(items.size).toBe(0);
});

test.each(["{", "null", '{"text":1}'])("starts empty if sessionStorage holds %s", (json) => {
  stubSessionStorage().set("key", json);
  expect(createDraftStore("key").getSnapshot()).toEqual({ text: "", attachments: [] });
});
