import { HISTORY_PARAMETER, TURN_FIELD } from "../message/edits.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { callHook, toHiddenError } from "../model/failures.ts";
import type { Model } from "../model/model.ts";
import { AIStreamError, createError } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { createHistoryRoutes } from "./history/routes.ts";
import { createRequestContext } from "./host.ts";
import type { AIStreamServerOptions, ResumeOptions, ServerOptions } from "./options.ts";
import { readInput } from "./read-input.ts";
import { respondDirectly } from "./respond.ts";
import { failureResponse, negotiateFormat } from "./responses.ts";
import { createResumeRoutes } from "./resume/routes.ts";
import type { RequestContext } from "./run-answer.ts";

declare const inputType: unique symbol;

/** What `createAIStreamServer` returns. `fetch` needs no `this`, so it can be exported as a route's handler. */
export type AIStreamServer<T = Record<string, unknown>> = {
  /** Pass on what the host gives beside the request: `env` and `ctx` on Workers, and the server on Bun. */
  fetch: (request: Request, env?: unknown, ctx?: unknown) => Promise<Response>;
  /** Never set. It carries the type of the input. */
  readonly [inputType]?: T;
};

type Reply = Promise<Response | AIStreamError>;

const noHistory = () =>
  createError("bad_request", "The page uses serverStorage(), but this route has no `history` option.");

function returnRefusal(thrown: unknown): AIStreamError {
  if (thrown instanceof AIStreamError && /^(bad_request|too_large|unauthorized)$/.test(thrown.code)) return thrown;
  throw thrown;
}

function resumeOptionsIn<T>({ resume, history }: ServerOptions<T>): ResumeOptions {
  const given = typeof resume === "object" ? resume : {};
  // A request that names no chat needs no owner.
  const owner = async (request: Request) => `user ${(await history!.owner(request)) ?? ""}`;
  return history && !given.owner ? { ...given, owner } : given;
}

/** Accepts the model under either of its names, and returns the options with `model` set. */
function normalizeOptions<T>(options: ServerOptions<T> | AIStreamServerOptions<T>): ServerOptions<T> {
  const given: Partial<ServerOptions<T> & AIStreamServerOptions<T>> = options ?? {};
  if (typeof given.model === "function" && given.onFetch !== undefined) {
    throw new TypeError("createAIStreamServer() was given both `model` and `onFetch`. Give only `model`.");
  }
  const model = given.onFetch ?? given.model;
  if (typeof model !== "function") throw new TypeError("createAIStreamServer() needs a `model` function.");
  return { ...given, model };
}

/**
 * Makes the route that streams a model's answers: a `Request` in, a `Response` out.
 *
 * @example
 * export const POST = createAIStreamServer({ model: openaiResponses({ apiKey, model: modelName }) }).fetch;
 */
export function createAIStreamServer<T = Record<string, unknown>>(
  options: ServerOptions<T> | AIStreamServerOptions<T>,
): AIStreamServer<T>;
/** The short form. Its `onUsage` gets `input.model` in place of the input. */
export function createAIStreamServer<T = Record<string, unknown>>(
  model: Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T>;
export function createAIStreamServer<T>(
  first: ServerOptions<T> | AIStreamServerOptions<T> | Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T> {
  const options: ServerOptions<T> =
    typeof first === "function"
      ? { model: first, onUsage: (usage, input) => onUsage?.(usage, Object(input).model) }
      : normalizeOptions(first);
  const { maxRequestBytes, pingIntervalMs } = options;
  validateNumbers("createAIStreamServer", { maxRequestBytes, pingIntervalMs });
  const history = options.history && createHistoryRoutes(options.history);
  const resume = options.resume ? createResumeRoutes(resumeOptionsIn(options)) : undefined;

  async function serveHistory(request: Request): Reply {
    if (!history) return noHistory();
    const body = request.method === "POST" ? await readInput(request, options) : undefined;
    return body instanceof AIStreamError ? body : history.serve(request, body).catch(returnRefusal);
  }

  async function answer(call: RequestContext): Reply {
    const { request } = call;
    const format = negotiateFormat(request);
    const input = await readInput(request, options);
    if (input instanceof AIStreamError) return input;
    const openRecord =
      TURN_FIELD in input ? await (history?.prepare(call, input).catch(returnRefusal) ?? noHistory()) : undefined;
    if (openRecord instanceof AIStreamError) return openRecord;
    const job = { ...call, options, input: input as T, openRecord };
    return resume && format === "v2" && request.headers.has(STREAM_ID_HEADER)
      ? resume.start(job)
      : respondDirectly(job, format);
  }

  async function route(call: RequestContext): Reply {
    const { request, report } = call;
    const own = await callHook(() => options.onRequest?.(request));
    if (own && typeof own.status !== "number") throw new TypeError("`onRequest` must return a Response, or nothing.");
    if (own) return own;
    // An app's own parameter of that name holds no call.
    if (new URL(request.url).searchParams.get(HISTORY_PARAMETER)?.startsWith('{"')) return serveHistory(request);
    if (resume && request.method === "GET") return resume.follow(request, report);
    if (resume && request.method === "DELETE") return resume.stop(request);
    if (request.method === "POST") return answer(call);
    const error = createError("http", "Method not allowed", { status: 405 });
    return failureResponse(error, negotiateFormat(request), { allow: resume ? "GET, POST, DELETE" : "POST" });
  }

  return {
    async fetch(request, env, ctx) {
      const call = createRequestContext(options, request, env, ctx);
      // A returned error is the caller's mistake. A thrown one is the server's, and the app hears of it.
      const result = await route(call).catch((thrown: unknown) => call.report(toHiddenError(thrown)));
      return result instanceof AIStreamError ? failureResponse(result, negotiateFormat(request)) : result;
    },
  };
}
