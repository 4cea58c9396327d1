import { callHook, hiddenFailure } from "../models/failures.ts";
import type { Model } from "../models/model.ts";
import { AIStreamError } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { beginCall } from "./host.ts";
import type { AIStreamServerOptions } from "./options.ts";
import { readInput } from "./read-input.ts";
import { respondDirectly } from "./respond.ts";
import { failureResponse, formatOf } from "./responses.ts";
import { createResumeRoutes } from "./resume/routes.ts";
import type { Call } from "./run-answer.ts";

declare const inputType: unique symbol;

/** What `createAIStreamServer` returns. `fetch` needs no `this`, so it can be exported as a route's handler. */
export type AIStreamServer<T = Record<string, unknown>> = {
  /** Pass on what the host gives beside the request: `env` and `ctx` on Workers, and the server on Bun. */
  fetch: (request: Request, env?: unknown, ctx?: unknown) => Promise<Response>;
  /** Never set. It carries the type of the input. */
  readonly [inputType]?: T;
};

/**
 * Makes the route that streams a model's answers: a `Request` in, a `Response` out.
 *
 * @example
 * export const POST = createAIStreamServer({ onFetch: openaiResponses({ apiKey, model }) }).fetch;
 */
export function createAIStreamServer<T = Record<string, unknown>>(options: AIStreamServerOptions<T>): AIStreamServer<T>;
/** The short form. Its `onUsage` gets `input.model` in place of the input. */
export function createAIStreamServer<T = Record<string, unknown>>(
  onFetch: Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T>;
export function createAIStreamServer<T>(
  first: AIStreamServerOptions<T> | Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T> {
  const options: AIStreamServerOptions<T> =
    typeof first === "function"
      ? { onFetch: first, onUsage: (usage, input) => onUsage?.(usage, Object(input).model) }
      : first;
  if (typeof options?.onFetch !== "function")
    throw new TypeError("createAIStreamServer() needs an `onFetch` function.");
  const resume = options.resume ? createResumeRoutes(options.resume === true ? {} : options.resume) : undefined;

  async function route(call: Call): Promise<Response | AIStreamError> {
    const { request, report } = call;
    const own = await callHook(() => options.onRequest?.(request));
    if (own && typeof own.status !== "number") throw new TypeError("`onRequest` must return a Response, or nothing.");
    if (own) return own;
    const format = formatOf(request);
    if (resume && request.method === "GET") return resume.follow(request, report);
    if (resume && request.method === "DELETE") return resume.stop(request);
    if (request.method !== "POST") {
      const error = new AIStreamError("http", "Method not allowed", { status: 405 });
      return failureResponse(error, format, { allow: resume ? "GET, POST, DELETE" : "POST" });
    }
    const input = await readInput(request, options);
    if (input instanceof AIStreamError) return input;
    const job = { ...call, options, input: input as T };
    return resume && format === "v2" && request.headers.has(STREAM_ID_HEADER)
      ? resume.start(job)
      : respondDirectly(job, format);
  }

  return {
    async fetch(request, env, ctx) {
      const call = beginCall(options, request, env, ctx);
      // A returned error is the caller's mistake. A thrown one is the server's, and the app hears of it.
      const result = await route(call).catch((thrown: unknown) => call.report(hiddenFailure(thrown)));
      return result instanceof AIStreamError ? failureResponse(result, formatOf(request)) : result;
    },
  };
}
