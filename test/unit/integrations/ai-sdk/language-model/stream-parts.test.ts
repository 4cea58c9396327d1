import { expect, test } from "vitest";
import { StreamPartParser } from "../../../../../src/integrations/ai-sdk/language-model/stream-parts.ts";
import { getStateItems, parseEvents, WITH_ORIGIN } from "../../../model/parsers/parse-events.ts";

const parse = (...parts) => parseEvents({ create: (writer) => new StreamPartParser(writer) }, parts, WITH_ORIGIN);

test("records that reasoning came first, even if it ends after the text", () => {
  const events = parse(
    { type: "reasoning-delta", id: "r", delta: "Hm" },
    { type: "text-delta", id: "t", delta: "Hi" },
    { type: "reasoning-end", id: "r", providerMetadata: { p: {} } },
  );
  expect(getStateItems(events)).toEqual([{ type: "reasoning", text: "Hm", first: true, providerOptions: { p: {} } }]);
});

test("skips input deltas that are not JSON, and uses the complete input", () => {
  const events = parse(
    { type: "tool-input-start", id: "a", toolName: "f", inputEncoding: "text" },
    { type: "tool-input-delta", id: "a", delta: "ls" },
    { type: "tool-call", toolCallId: "a", input: '"ls"' },
  );
  expect(events.slice(1)).toEqual([{ type: "tool-args", id: "a", delta: '"ls"' }]);
});
