import { getOriginalError, toModelError } from "../model/failures.ts";
import { hideStateFromJSON } from "../model/history.ts";
import { setModelName, type Model } from "../model/model.ts";
import type { Batch } from "../protocol/batches.ts";
import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import { attemptModelCall } from "./attempt.ts";

/**
 * Tries each model in order until one starts to answer. The message's `metadata.answeredBy` names that model: as
 * `provider/model` for a built-in provider, and otherwise by the function's name.
 */
export function withFallback<T>(models: Model<T>[]): Model<T> {
  if (!models.length) throw new TypeError("withFallback() needs at least one model.");
  const names = models.map((model, index) => model.name || `model ${index + 1}`);

  return setModelName(names.join(" or "), async (input, signal, context) => {
    const errors: AIStreamError[] = [];
    // The chat may hold state from one model's provider, which a custom model function must not post to another.
    const sharedInput = hideStateFromJSON(input);
    for (const [index, model] of models.entries()) {
      const metadata: Batch = [{ type: "metadata", metadata: { answeredBy: names[index] } }];
      try {
        return await attemptModelCall(model, [sharedInput, signal, context], metadata);
      } catch (thrown) {
        if (signal.aborted) throw thrown;
        const error = toModelError(thrown);
        // A user who is not signed in must not get an answer from the next model.
        if (error.code === "unauthorized") throw thrown;
        errors.push(error);
      }
    }
    throw combineErrors(errors, names);
  });
}

/** Merges the models' errors into one. It has their code if they all have the same, and is retryable if any of them is. */
function combineErrors(errors: AIStreamError[], modelNames: string[]): AIStreamError {
  const [firstError] = errors;
  const commonError = errors.every(({ code }) => code === firstError?.code) ? firstError : undefined;
  const retryDelays = errors.flatMap(({ retryAfterMs }) => retryAfterMs ?? []);
  const messages = errors.map(({ message }, index) => `${modelNames[index]}: ${message}`);
  const causes = errors.map(getOriginalError);
  return createError(commonError?.code ?? "provider", `Every model failed. ${messages.join("; ")}`, {
    status: commonError ? commonError.status : 502,
    retryable: errors.some(({ retryable }) => retryable),
    retryAfterMs: retryDelays.length ? Math.min(...retryDelays) : undefined,
    about: errors.find(({ about }) => about)?.about,
    cause: new AggregateError(causes, causes.map((cause) => getErrorMessage(cause)).join("; ")),
  });
}
