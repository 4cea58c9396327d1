import type { Batch } from "../protocol/batches.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { addUsage } from "../protocol/usage.ts";
import type { AssistantTurn, Conversation, ProviderState } from "./conversation.ts";

/** A reply that has started streaming, and the conversation in the form that the provider accepted. */
export type ProviderReply = { batches: AsyncIterable<Batch>; conversation: Conversation };

const PAUSE_REASON = "pause_turn";
const MAX_PAUSES = 10;

/**
 * Streams a reply, and continues it each time the provider ends it with `pause_turn`, as Anthropic does while its built-in
 * tools run. To continue, it sends the partial answer back. The consumer sees one answer, with the usage of all requests.
 */
export async function* continuePausedTurns(
  firstReply: ProviderReply,
  requestReply: (conversation: Conversation, textBefore: number) => Promise<ProviderReply>,
): AsyncGenerator<Batch> {
  const originalTurnCount = firstReply.conversation.turns.length;
  const partialAnswer: AssistantTurn = { role: "assistant", text: "", calls: [], state: [] };
  let reply = firstReply;
  let earlierUsage: CompletionUsage | null = null;

  for (let pauseCount = 0; ; pauseCount++) {
    let totalUsage: CompletionUsage | null = earlierUsage;
    let isPaused = false;

    for await (const batch of reply.batches) {
      const output: Batch = [];
      for (const event of batch) {
        switch (event.type) {
          case "start":
            if (pauseCount === 0) output.push(event);
            break;
          case "text":
            partialAnswer.text += event.delta;
            output.push(event);
            break;
          case "provider-state":
            // This state comes straight from the provider, so it needs no signature check.
            partialAnswer.state.push({ ...(event.state as ProviderState), verified: true });
            output.push(event);
            break;
          case "end":
            isPaused = event.reason === PAUSE_REASON && pauseCount < MAX_PAUSES;
            if (!isPaused) output.push(event);
            break;
          case "usage":
          case "done":
            totalUsage = addUsage(earlierUsage, event.usage);
            if (event.type === "done" && !isPaused) output.push({ type: "done", usage: totalUsage });
            else if (totalUsage) output.push({ type: "usage", usage: totalUsage });
            break;
          case "error":
            yield [...output, event];
            return;
          default:
            output.push(event);
        }
      }
      yield output;
    }
    if (!isPaused) return;

    earlierUsage = totalUsage;
    const originalTurns = reply.conversation.turns.slice(0, originalTurnCount);
    const turns = [...originalTurns, { ...partialAnswer, state: [...partialAnswer.state] }];
    // The previous reply has already emitted its markers, so they are not stored a second time.
    reply = await requestReply({ ...reply.conversation, turns, droppedStateMarkers: [] }, partialAnswer.text.length);
  }
}
