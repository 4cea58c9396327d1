import { HISTORY_PARAMETER, TURN_FIELD } from "../message/edits.ts";
import { callHook, toHiddenError } from "../model/failures.ts";
import type { Model } from "../model/model.ts";
import { AIStreamError, createError, type AIStreamErrorCode } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { createHistoryRoutes } from "./history/routes.ts";
import { createRequestContext } from "./host.ts";
import type { AIStreamServerOptions, ResumeOptions, ServerOptions } from "./options.ts";
import { readInput } from "./read-input.ts";
import { respondDirectly } from "./respond.ts";
import { failureResponse, negotiateFormat } from "./responses.ts";
import { createResumeRoutes } from "./resume/routes.ts";
import type { AnswerJob, RequestContext, RouteResult } from "./types.ts";

/** What `createAIStreamServer` returns. `fetch` needs no `this`, so it can be exported as a route's handler. */
export type AIStreamServer<T = Record<string, unknown>> = {
  /** Handles a request. Also pass the host's other arguments: `env` and `ctx` on Workers, or the server on Bun. */
  fetch: (request: Request, env?: unknown, ctx?: unknown) => Promise<Response>;
  /** Never set at runtime. It lets TypeScript infer the input's type from the server's type. */
  readonly "~input"?: T;
};

const CLIENT_ERROR_CODES = new Set<AIStreamErrorCode>(["bad_request", "too_large", "unauthorized"]);

function createNoHistoryError(): AIStreamError {
  return createError("bad_request", "The page uses serverStorage(), but this route has no `history` option.");
}

/** Returns an error that the client caused, so that it is not reported to `onError`. Rethrows any other error. */
function catchClientError(thrown: unknown): AIStreamError {
  if (thrown instanceof AIStreamError && CLIENT_ERROR_CODES.has(thrown.code)) return thrown;
  throw thrown;
}

/** A history request has a JSON object in its query parameter. Any other value is an app's parameter of that name. */
function isHistoryRequest(request: Request): boolean {
  const parameter = new URL(request.url).searchParams.get(HISTORY_PARAMETER);
  return parameter !== null && parameter.startsWith('{"');
}

/** Returns the options of `resume`, with `owner` defaulting to that of `history`. */
function getResumeOptions<T>({ resume, history }: ServerOptions<T>): ResumeOptions {
  const resumeOptions = typeof resume === "object" ? resume : {};
  if (!history || resumeOptions.owner) return resumeOptions;
  // The prefix keeps the owner non-empty: a request that names no chat needs no signed-in user, and must not get a 401.
  return { ...resumeOptions, owner: async (request) => `user ${(await history.owner(request)) ?? ""}` };
}

/** Accepts the model under either of its names, and returns the options with `model` set. */
function normalizeOptions<T>(options: ServerOptions<T> | AIStreamServerOptions<T>): ServerOptions<T> {
  // JavaScript callers may pass no options, or both names.
  const unchecked: Partial<ServerOptions<T> & AIStreamServerOptions<T>> = options ?? {};
  if (typeof unchecked.model === "function" && unchecked.onFetch !== undefined) {
    throw new TypeError("createAIStreamServer() was given both `model` and `onFetch`. Give only `model`.");
  }
  const model = unchecked.onFetch ?? unchecked.model;
  if (typeof model !== "function") throw new TypeError("createAIStreamServer() needs a `model` function.");
  return { ...unchecked, model };
}

/**
 * Creates the route that streams a model's answers. Its `fetch` takes a `Request` and returns a `Response`.
 *
 * @example
 * export const POST = createAIStreamServer({ model: openaiResponses({ apiKey, model: modelName }) }).fetch;
 */
export function createAIStreamServer<T = Record<string, unknown>>(
  options: ServerOptions<T> | AIStreamServerOptions<T>,
): AIStreamServer<T>;
/** The short form, which takes the model alone. Its `onUsage` receives `input.model` in place of the input. */
export function createAIStreamServer<T = Record<string, unknown>>(
  model: Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T>;
export function createAIStreamServer<T>(
  modelOrOptions: ServerOptions<T> | AIStreamServerOptions<T> | Model<T>,
  onUsage?: (usage: CompletionUsage, model: string) => unknown,
): AIStreamServer<T> {
  const options: ServerOptions<T> =
    typeof modelOrOptions === "function"
      ? { model: modelOrOptions, onUsage: (usage, input) => onUsage?.(usage, Object(input).model) }
      : normalizeOptions(modelOrOptions);
  const { maxRequestBytes, pingIntervalMs } = options;
  validateNumbers("createAIStreamServer", { maxRequestBytes, pingIntervalMs });
  const history = options.history && createHistoryRoutes(options.history);
  const resume = options.resume ? createResumeRoutes(getResumeOptions(options)) : undefined;

  async function handleHistoryRequest(context: RequestContext): Promise<RouteResult> {
    const { request } = context;
    if (!history) return createNoHistoryError();
    const body = request.method === "POST" ? await readInput(request, options) : undefined;
    if (body instanceof AIStreamError) return body;
    return history.serve(context, body).catch(catchClientError);
  }

  async function handleAnswerRequest(context: RequestContext): Promise<RouteResult> {
    const { request } = context;
    const format = negotiateFormat(request);
    const input = await readInput(request, options);
    if (input instanceof AIStreamError) return input;
    const job: AnswerJob<T> = { ...context, options, input: input as T };

    // A page that uses `serverStorage` names the chat that the question belongs to.
    if (TURN_FIELD in input) {
      if (!history) return createNoHistoryError();
      const startHistoryTurn = await history.prepare(context, input).catch(catchClientError);
      if (startHistoryTurn instanceof AIStreamError) return startHistoryTurn;
      job.startHistoryTurn = startHistoryTurn;
    }

    if (resume && format === "v2" && request.headers.has(STREAM_ID_HEADER)) return resume.start(job);
    return respondDirectly(job, format);
  }

  async function route(context: RequestContext): Promise<RouteResult> {
    const { request, report } = context;
    const appResponse = await callHook(() => options.onRequest?.(request));
    if (appResponse) {
      if (typeof appResponse.status !== "number")
        throw new TypeError("`onRequest` must return a Response, or nothing.");
      return appResponse;
    }

    if (isHistoryRequest(request)) return handleHistoryRequest(context);
    if (resume && request.method === "GET") return resume.follow(request, report);
    if (resume && request.method === "DELETE") return resume.stop(request);
    if (request.method === "POST") return handleAnswerRequest(context);

    const error = createError("http", "Method not allowed", { status: 405 });
    return failureResponse(error, negotiateFormat(request), { allow: resume ? "GET, POST, DELETE" : "POST" });
  }

  return {
    async fetch(request, env, ctx) {
      const context = createRequestContext(options, request, env, ctx);
      // A returned error is the client's mistake. A thrown error is the server's failure, which `onError` receives.
      const result = await route(context).catch((thrown: unknown) => context.report(toHiddenError(thrown)));
      return result instanceof AIStreamError ? failureResponse(result, negotiateFormat(request)) : result;
    },
  };
}
