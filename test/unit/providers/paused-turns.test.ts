import { expect, test, vi } from "vitest";
import { continuePausedTurns } from "../../../src/providers/paused-turns.ts";

function createReply(conversation, delta, reason) {
  const done = { type: "done", usage: { prompt_tokens: 2, completion_tokens: 1 } };
  return { conversation, batches: [[{ type: "start" }, { type: "text", delta }, { type: "end", reason }, done]] };
}

test("joins a paused reply and its continuation into one answer", async () => {
  const requestReply = vi.fn(async (conversation) => createReply(conversation, "B", "stop"));
  const firstReply = createReply({ turns: [], droppedStateMarkers: [{ type: "left_out" }] }, "A", "pause_turn");
  const events = [];
  for await (const batch of continuePausedTurns(firstReply, requestReply)) events.push(...batch);

  expect(events).toEqual([
    { type: "start" },
    { type: "text", delta: "A" },
    { type: "usage", usage: { prompt_tokens: 2, completion_tokens: 1 } },
    { type: "text", delta: "B" },
    { type: "end", reason: "stop" },
    { type: "done", usage: { prompt_tokens: 4, completion_tokens: 2 } },
  ]);
  const partialAnswer = { role: "assistant", text: "A", calls: [], state: [] };
  expect(requestReply).toHaveBeenCalledExactlyOnceWith({ turns: [partialAnswer], droppedStateMarkers: [] }, 1);
});
