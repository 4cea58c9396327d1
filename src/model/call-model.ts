// The two public ways to call a model from an app's own code: as a stream of events, and for its complete answer.
import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { OpenAIMessage } from "../message/openai-messages.ts";
import type { Answer } from "../message/types.ts";
import { toBatches, toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent } from "../protocol/events.ts";
import { createAbortRace, closeIterator } from "../utils/abort.ts";
import { toModelError } from "./failures.ts";
import { openModel, type Model, type ModelContext } from "./model.ts";
import { validateMessages } from "./validate-messages.ts";

/**
 * Calls a model, and yields whatever it returns as events. A failure before the answer starts is thrown as an
 * `AIStreamError`. A later one is either thrown or yielded as an `error` event. Leaving the loop early stops the model.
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
  async function* readBatches(): AsyncGenerator<Batch> {
    // The model gets a signal of its own, which also aborts when the caller leaves the loop.
    const controller = new AbortController();
    const forwardAbort = () => controller.abort(signal.reason);
    signal.addEventListener("abort", forwardAbort);
    // A model may ignore its signal, so each wait resolves to `undefined` on abort.
    const untilAborted = createAbortRace(controller.signal);
    let batches: AsyncIterator<Batch> | undefined;
    let isComplete = false;
    try {
      signal.throwIfAborted();
      const output = await untilAborted(openModel(model, input, controller.signal, context));
      batches = output?.[Symbol.asyncIterator]();
      while (batches && !isComplete) {
        const next = await untilAborted(batches.next());
        if (!next) break;
        isComplete = next.done || next.value.some(({ type }) => type === "done");
        if (!next.done) yield next.value;
      }
      if (!isComplete) signal.throwIfAborted();
    } catch (thrown) {
      throw signal.aborted ? signal.reason : toModelError(thrown);
    } finally {
      // One signal may serve many calls, and must not collect a listener for each.
      signal.removeEventListener("abort", forwardAbort);
      if (!isComplete) controller.abort();
      closeIterator(batches);
    }
  }
  return toEvents(readBatches());
}

/** The options of `generate`. */
export type GenerateOptions = {
  /** A system prompt, which is added after the provider's own `system`. */
  system?: string | undefined;
  /** Stops the model. `generate` then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Passed to options that are functions of a request, such as a budget's `key`. Default: an empty request. */
  request?: Request | undefined;
};

/**
 * Returns a model's complete answer without a route, for titles, summaries and background jobs. Rejects with an
 * `AIStreamError` on failure.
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
  const input = typeof prompt === "string" ? { messages: [{ role: "user", content: prompt }] } : prompt;
  const system = joinSystemPrompts(options.system, validateMessages(input));

  const builder = createAnswerBuilder();
  for await (const batch of toBatches(callModel(model, input, signal, { request, system }))) {
    for (const event of batch) {
      if (event.type === "error") throw event.error;
      if (event.type !== "usage") builder.apply(event);
    }
  }

  // An app's own model function does not have to emit an `end` event.
  const { finishReason, toolCalls } = builder.answer();
  if (!finishReason) {
    const hasCallsToRun = toolCalls.some(({ state }) => state === "ready" || state === "streaming");
    builder.apply({ type: "end", reason: hasCallsToRun ? "tool_calls" : "stop" });
  }
  return builder.answer();
}

/**
 * Providers ignore system messages in their input, because it normally comes from a browser. Those passed to `generate`
 * come from the server, so they are moved to the trusted context.
 */
function joinSystemPrompts(system: string | undefined, messages: OpenAIMessage[]): string | undefined {
  const fromMessages = messages.flatMap((message) => (message.role === "system" ? message.content : []));
  const prompts = [system, ...fromMessages].filter(Boolean);
  return prompts.length > 0 ? prompts.join("\n\n") : undefined;
}
