import { expect, test, vi } from "vitest";
import { readLegacyDraft } from "../../../src/chat/legacy-drafts.ts";

test.each(["{", "null", '{"text":1}', '{"text":"Q"}'])("finds no draft if sessionStorage holds %s", (json) => {
  vi.stubGlobal("sessionStorage", { getItem: () => json });
  expect(readLegacyDraft("chats", "a")).toBeUndefined();
});
