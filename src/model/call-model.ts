import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { OpenAIMessage } from "../message/openai-messages.ts";
import type { Answer } from "../message/types.ts";
import { toBatches, toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent } from "../protocol/events.ts";
import { createAbortRace, closeIterator } from "../utils/abort.ts";
import { validateMessages } from "./validate-messages.ts";
import { toModelError } from "./failures.ts";
import { openModel, type Model, type ModelContext } from "./model.ts";

/**
 * Calls a model, and gives whatever it returns as events. A failure before the answer begins is thrown as an
 * `AIStreamError`, and a later one is that or an `error` event. Leaving the loop early stops the model.
 *
 * @example
 * const shouting: Model = async function* (input, signal, context) {
 *   for await (const event of callModel(model, input, signal, context)) {
 *     yield event.type === "text" ? { ...event, delta: event.delta.toUpperCase() } : event;
 *   }
 * };
 */
export function callModel<T>(
  model: Model<T>,
  input: T,
  signal: AbortSignal,
  context: ModelContext,
): AsyncIterable<AIEvent> {
  async function* read(): AsyncGenerator<Batch> {
    const controller = new AbortController();
    const abort = () => controller.abort(signal.reason);
    signal.addEventListener("abort", abort);
    const race = createAbortRace(controller.signal);
    let batches: AsyncIterator<Batch> | undefined;
    let whole = false;
    try {
      signal.throwIfAborted();
      batches = (await race(openModel(model, input, controller.signal, context)))?.[Symbol.asyncIterator]();
      while (batches && !whole) {
        const next = await race(batches.next());
        if (!next) break;
        whole = next.done || next.value.some(({ type }) => type === "done");
        if (!next.done) yield next.value;
      }
      if (!whole) signal.throwIfAborted();
    } catch (thrown) {
      throw signal.aborted ? signal.reason : toModelError(thrown);
    } finally {
      // One signal may serve many calls.
      signal.removeEventListener("abort", abort);
      if (!whole) controller.abort();
      closeIterator(batches);
    }
  }
  return toEvents(read());
}

type GenerateOptions = {
  /** Added after the provider's own `system`. */
  system?: string | undefined;
  signal?: AbortSignal | undefined;
  /** For the options that are functions of a request, such as a budget's `key`. Default: an empty one. */
  request?: Request | undefined;
};

/**
 * A model's whole answer, with no route: for titles, summaries and jobs. Rejects with an `AIStreamError` on failure.
 *
 * @example
 * const { text } = await generate(model, "Name this chat in three words: …");
 */
export async function generate(
  model: Model,
  prompt: string | { messages: OpenAIMessage[] },
  options: GenerateOptions = {},
): Promise<Answer> {
  const { signal = new AbortController().signal, request = new Request("http://localhost/") } = options;
  const input = typeof prompt === "string" ? { messages: [{ role: "user", content: prompt } as const] } : prompt;
  // Providers ignore the system messages of a browser. These are the server's own.
  const prompts = validateMessages(input).flatMap((message) => (message.role === "system" ? message.content : []));
  const system = [options.system, ...prompts].filter(Boolean).join("\n\n") || undefined;

  const builder = createAnswerBuilder();
  for await (const batch of toBatches(callModel(model, input, signal, { request, system }))) {
    for (const event of batch) {
      if (event.type === "error") throw event.error;
      if (event.type !== "usage") builder.apply(event);
    }
  }
  // A model of the app's own need not say how it ended.
  if (!builder.answer().finishReason) {
    const leavesCalls = builder.answer().toolCalls.some(({ state }) => state === "ready" || state === "streaming");
    builder.apply({ type: "end", reason: leavesCalls ? "tool_calls" : "stop" });
  }
  return builder.answer();
}
