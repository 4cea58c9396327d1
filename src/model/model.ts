// Defines `Model`, the function type that providers, middleware and the server all share, and the helpers to call one.
import { toBatches, type Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { getHooks } from "./call-hooks.ts";
import { toModelError } from "./failures.ts";
import { decodeProviderBatches } from "./parsers/decode-provider.ts";
import { readResponseError } from "./parsers/provider-error.ts";

/** A tool as it is described to a model. */
export type ToolDefinition = {
  /** The name by which the model calls the tool. */
  name: string;
  /** Tells the model what the tool does and when to use it. */
  description?: string;
  /** The JSON Schema of the tool's arguments. */
  parameters: Record<string, unknown>;
};

/** What the server knows about a model call. Unlike the call's `input`, it can be trusted. */
export type ModelContext = {
  /** The HTTP request that is being answered. */
  request: Request;
  /** A system prompt, which is added after a provider's own `system`. */
  system?: string;
  /** The tools that the model may call. `withTools` sets them. */
  tools?: ToolDefinition[];
  /** The JSON Schema that the answer's text must match. `withSchema` sets it. */
  schema?: Record<string, unknown>;
};

/**
 * Anything that produces an answer: a provider, a middleware around one, or your own function. It returns a provider's
 * reply or a stream of events. `input` comes from the browser and is not trusted.
 */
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

    let body: ReadableStream<Uint8Array> | null;
    // A byte stream is async iterable too, so it has to be recognised first.
    if (isByteStream(output)) {
      body = output;
    } else if (isEventStream(output)) {
      return toBatches(output);
    } else if (output.ok === undefined) {
      throw createError("internal", "`model` must return a Response, a stream of bytes or async events.");
    } else if (output.ok) {
      body = output.body;
    } else {
      throw await readResponseError(output, signal);
    }

    // Nobody will read a reply that arrives after the abort, so its connection is released here.
    if (signal.aborted) body?.cancel().catch(() => {});
    return decodeProviderBatches(body, signal, { onWork: getHooks(context).onWork });
  } catch (thrown) {
    throw toModelError(thrown);
  }
}

function isByteStream(output: unknown): output is ReadableStream<Uint8Array> {
  return "getReader" in Object(output);
}

function isEventStream(output: unknown): output is AsyncIterable<AIEvent> {
  return Symbol.asyncIterator in Object(output);
}

/** Sets the name of a model's function, by which `withFallback` and `withLogging` tell models apart. */
export function setModelName<T>(name: string, model: Model<T>): Model<T> {
  return Object.defineProperty(model, "name", { value: name });
}

/** An empty event that counts as content. It signals that the model has had a side effect, which a retry would repeat. */
export const SIDE_EFFECT_MARKER: AIEvent = { type: "text", delta: "" };

const NON_CONTENT_EVENTS = new Set(["start", "usage", "metadata", "provider-state", "end", "done", "error"]);

/** Whether an event is part of the answer itself. After the first such event, a call can no longer be retried unnoticed. */
export function isContent(event: Batch[number]): boolean {
  if (event.type === "text" || event.type === "reasoning") return event.delta !== "" || event === SIDE_EFFECT_MARKER;
  return !NON_CONTENT_EVENTS.has(event.type);
}

/** Whether the browser asked for a fresh answer, as it does for Regenerate. */
export function skipsCache(request: Request): boolean {
  const cacheControl = request.headers.get("cache-control");
  return cacheControl !== null && /\bno-cache\b/i.test(cacheControl);
}
