import type { Outcome } from "../message/types.ts";
import { isContent, setModelName, type Model } from "../model/model.ts";
import { redactMessage } from "../model/redact.ts";
import { errorToJSON, type AIStreamErrorJSON } from "../protocol/error.ts";
import type { CompletionUsage, MaybePromise } from "../protocol/events.ts";
import { observeModelCall } from "./observe.ts";

/** What `withLogging` reports about one model call. It contains no text from the conversation. */
export type LogEntry = {
  /** The model that answered if the usage names one, and otherwise the name of the model function. */
  model: string;
  /** Whether the call finished, failed or was stopped. */
  outcome: Outcome;
  /** The time until the first content, or null if there was none. */
  firstDeltaMs: number | null;
  /** The time until the call ended. */
  durationMs: number;
  /** Why the model ended its answer, or null if it did not say. */
  finishReason: string | null;
  /** The token counts, or null if the provider reported none. */
  usage: CompletionUsage | null;
  /** Why the call failed, with secrets removed from the message. */
  error?: AIStreamErrorJSON;
};

/** Receives the entry for a model call, with the browser's request. */
export type LogHandler = (entry: LogEntry, request: Request) => MaybePromise<void>;

const logAsJSON: LogHandler = (entry) => console.info(JSON.stringify(entry));

/** Logs each model call once, however it ends. By default it prints one line of JSON. */
export function withLogging<T>(model: Model<T>, log: LogHandler = logAsJSON): Model<T> {
  return setModelName(model.name, (input, signal, context) => {
    const startedAt = performance.now();
    const getElapsedMs = () => Math.round(performance.now() - startedAt);
    let firstDeltaMs: number | null = null;
    let finishReason: string | null = null;

    return observeModelCall(model, [input, signal, context], {
      onEvent(event) {
        if (firstDeltaMs === null && isContent(event)) firstDeltaMs = getElapsedMs();
        if (event.type === "end") finishReason = event.reason;
      },
      onEnd({ outcome, usage, error }) {
        const entry: LogEntry = {
          model: usage?.model ?? model.name,
          outcome,
          firstDeltaMs,
          durationMs: getElapsedMs(),
          finishReason,
          usage,
        };
        if (error) entry.error = { ...errorToJSON(error), message: redactMessage(error.message) };
        return log(entry, context.request);
      },
    });
  });
}
