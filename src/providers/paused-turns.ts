import type { Batch } from "../protocol/batches.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { addUsage } from "../protocol/usage.ts";
import type { AssistantTurn, Conversation, ProviderState } from "./conversation.ts";

/** A reply that has begun, and the conversation in the form that the provider took. */
export type Opened = { batches: AsyncIterable<Batch>; conversation: Conversation };

const PAUSED = "pause_turn";
const MAX_PAUSES = 10;

/** Reads a reply, and each time the provider pauses it, posts it back to go on. The pieces make one step of the answer. */
export async function* throughPauses(
  first: Opened,
  open: (conversation: Conversation, textBefore: number) => Promise<Opened>,
): AsyncGenerator<Batch> {
  const turnsBefore = first.conversation.turns.length;
  const soFar: AssistantTurn = { role: "assistant", text: "", calls: [], kept: [] };
  let { batches, conversation } = first;
  let earlierUsage: CompletionUsage | null = null;

  for (let pauses = 0; ; pauses++) {
    let usage: CompletionUsage | null = earlierUsage;
    let paused = false;
    for await (const batch of batches) {
      const out: Batch = [];
      for (const event of batch) {
        if (event.type === "text") soFar.text += event.delta;
        if (event.type === "provider-state") soFar.kept.push({ ...(event.state as ProviderState), sealed: true });
        if (event.type === "end") paused = event.reason === PAUSED && pauses < MAX_PAUSES;
        if (event.type === "error") return yield [...out, event];
        if (event.type === "usage" || event.type === "done") {
          usage = addUsage(earlierUsage, event.usage);
          if (event.type === "done" && !paused) out.push({ type: "done", usage });
          else if (usage) out.push({ type: "usage", usage });
          continue;
        }
        const isSeam = event.type === "end" ? paused : event.type === "start" && pauses > 0;
        if (!isSeam) out.push(event);
      }
      yield out;
    }
    if (!paused) return;
    earlierUsage = usage;
    const turns = [...conversation.turns.slice(0, turnsBefore), { ...soFar, kept: [...soFar.kept] }];
    ({ batches, conversation } = await open({ ...conversation, turns, records: [] }, soFar.text.length));
  }
}
