import { expect, test } from "vitest";
import { toCompletionUsage } from "../../../../../src/integrations/ai-sdk/language-model/usage.ts";

test.each([
  [{ inputTokens: { total: 10, cacheRead: 4 } }, undefined, 10],
  [{ inputTokens: 10, cachedInputTokens: 4 }, { openai: {} }, 10],
  [{ inputTokens: 10, cachedInputTokens: 4 }, { anthropic: { cacheCreationInputTokens: 2 } }, 16],
  [{ inputTokens: 10 }, { bedrock: { usage: { cacheWriteInputTokens: 2 } } }, 12],
  [undefined, undefined, 0],
])("counts the cache once in %j with the metadata %j", (usage, metadata, promptTokens) => {
  expect(toCompletionUsage(usage, metadata).prompt_tokens).toBe(promptTokens);
});
