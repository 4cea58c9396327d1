import { expect, test } from "vitest";
import { sanitizeState } from "../../../../../src/integrations/ai-sdk/language-model/sanitize-state.ts";

test("keeps signatures, and drops the ids of stored items", () => {
  const item = { type: "reasoning", text: "Hm", first: true };
  const providerOptions = { openai: { itemId: "theirs", signature: "s" } };
  expect(sanitizeState({ ...item, providerOptions })).toEqual({
    ...item,
    providerOptions: { openai: { signature: "s" } },
  });
});

test("refuses complete prompt parts", () => {
  expect(sanitizeState({ type: "parts", parts: [] })).toBeUndefined();
});
