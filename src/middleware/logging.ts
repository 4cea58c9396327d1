import type { Outcome } from "../message/types.ts";
import { errorToJSON, type AIStreamErrorJSON } from "../protocol/error.ts";
import type { CompletionUsage, MaybePromise } from "../protocol/events.ts";
import { isContent, setModelName, type Model } from "../model/model.ts";
import { redactMessage } from "../model/redact.ts";
import { observe } from "./observe.ts";

/** What `withLogging` says of one call. It holds none of the conversation. */
export type LogEntry = {
  model: string;
  outcome: Outcome;
  /** Null if no content came. */
  firstDeltaMs: number | null;
  durationMs: number;
  finishReason: string | null;
  usage: CompletionUsage | null;
  error?: AIStreamErrorJSON;
};

type Log = (entry: LogEntry, request: Request) => MaybePromise<void>;

const logAsJSON: Log = (entry) => console.info(JSON.stringify(entry));

/** Reports each call once, however it ends. By default it prints a line of JSON. */
export function withLogging<T>(model: Model<T>, log: Log = logAsJSON): Model<T> {
  return setModelName(model.name, (input, signal, context) => {
    const began = performance.now();
    const elapsed = () => Math.round(performance.now() - began);
    let firstDeltaMs: number | null = null;
    let finishReason: string | null = null;
    return observe(model, [input, signal, context], {
      onEvent(event) {
        if (firstDeltaMs === null && isContent(event)) firstDeltaMs = elapsed();
        if (event.type === "end") finishReason = event.reason;
      },
      onEnd({ outcome, usage, error }) {
        const failure = error && { error: { ...errorToJSON(error), message: redactMessage(error.message) } };
        const entry = { model: usage?.model ?? model.name, outcome, firstDeltaMs, durationMs: elapsed() };
        return log({ ...entry, finishReason, usage, ...failure }, context.request);
      },
    });
  });
}
