import { decodeProviderBatches } from "./parsers/decode-provider.ts";
import { readResponseError } from "./parsers/provider-error.ts";
import { toBatches, type Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { getHooks } from "./call-hooks.ts";
import { toModelError } from "./failures.ts";

/** A tool as a model is told of it. `parameters` is JSON Schema. */
export type ToolDefinition = { name: string; description?: string; parameters: Record<string, unknown> };

/** What the server knows about a call. Unlike `input`, it can be trusted. */
export type ModelContext = {
  request: Request;
  /** Added after a provider's own `system`. */
  system?: string;
  tools?: ToolDefinition[];
  /** The JSON Schema that the text must fit. `withSchema` sets it. */
  schema?: Record<string, unknown>;
};

/** Anything that answers: a provider, a wrapper, or your own function. `input` is the browser's and is not trusted. */
export type Model<T = Record<string, unknown>> = (
  input: T,
  signal: AbortSignal,
  context: ModelContext,
) => MaybePromise<Response | ReadableStream<Uint8Array> | AsyncIterable<AIEvent> | null>;

/** Calls a model, and reads whatever it returns as batches of events. Throws only `AIStreamError`. */
export async function openModel<T>(model: Model<T>, ...call: Parameters<Model<T>>): Promise<AsyncIterable<Batch>> {
  const [, signal, context] = call;
  try {
    const output = await model(...call);
    if (!output) throw createError("provider", "The model returned no stream.", { status: 500 });
    if (typeof output === "object" && Symbol.asyncIterator in output && !("getReader" in output)) {
      return toBatches(output);
    }
    const { body, ok } = "getReader" in Object(output) ? { body: output, ok: true } : (output as Response);
    if (ok === undefined) {
      throw createError("internal", "`model` must return a Response, a stream of bytes or async events.");
    }
    if (!ok) throw await readResponseError(output as Response, signal);
    const bytes = body as ReadableStream<Uint8Array> | null;
    // Nobody will read an answer that opens after its abort.
    if (signal.aborted) bytes?.cancel().catch(() => {});
    return decodeProviderBatches(bytes, signal, { onWork: getHooks(context).onWork });
  } catch (thrown) {
    throw toModelError(thrown);
  }
}

/** `withFallback` and `withLogging` tell models apart by their function's name. */
export function setModelName<T>(name: string, model: Model<T>): Model<T> {
  return Object.defineProperty(model, "name", { value: name });
}

/** Says nothing, and counts as content: the model has done something that a retry must not do again. */
export const SIDE_EFFECT_MARKER: AIEvent = { type: "text", delta: "" };

export function isContent(event: Batch[number]): boolean {
  const { type } = event;
  if (type === "text" || type === "reasoning") return event.delta !== "" || event === SIDE_EFFECT_MARKER;
  return !/^(start|usage|metadata|provider-state|end|done|error)$/.test(type);
}

/** Whether the browser asked for a fresh answer, as Regenerate does. */
export function skipsCache(request: Request): boolean {
  return /\bno-cache\b/i.test(request.headers.get("cache-control") ?? "");
}
