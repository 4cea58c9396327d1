import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import { toModelError, getOriginalError } from "../model/failures.ts";
import { keepStateOutOfJSON } from "../model/history.ts";
import { setModelName, type Model } from "../model/model.ts";
import { attempt } from "./attempt.ts";

/**
 * Tries each model in turn until one begins to answer. Its name goes to the message as `metadata.answeredBy`:
 * `provider/model` for the built-in providers, and otherwise the function's name.
 */
export function withFallback<T>(models: Model<T>[]): Model<T> {
  if (!models.length) throw new TypeError("withFallback() needs at least one model.");
  const names = models.map((model, index) => model.name || `model ${index + 1}`);
  return setModelName(names.join(" or "), async (input, signal, context) => {
    const errors: AIStreamError[] = [];
    const shared = keepStateOutOfJSON(input);
    for (const [index, model] of models.entries()) {
      try {
        return await attempt(
          model,
          [shared, signal, context],
          [{ type: "metadata", metadata: { answeredBy: names[index] } }],
        );
      } catch (thrown) {
        // No other model may answer a user who is not signed in.
        if (signal.aborted || toModelError(thrown).code === "unauthorized") throw thrown;
        errors.push(toModelError(thrown));
      }
    }
    const alike = errors.every(({ code }) => code === errors[0]!.code) ? errors[0] : undefined;
    const waits = errors.flatMap(({ retryAfterMs }) => retryAfterMs ?? []);
    const each = errors.map(({ message }, index) => `${names[index]}: ${message}`);
    const causes = errors.map(getOriginalError);
    throw createError(alike?.code ?? "provider", `Every model failed. ${each.join("; ")}`, {
      status: alike ? alike.status : 502,
      retryable: errors.some(({ retryable }) => retryable),
      retryAfterMs: waits.length ? Math.min(...waits) : undefined,
      about: errors.find(({ about }) => about)?.about,
      cause: new AggregateError(causes, causes.map((cause) => getErrorMessage(cause)).join("; ")),
    });
  });
}
