import type { Answer, Outcome } from "../message/types.ts";
import type { OwnerResolver } from "../model/failures.ts";
import type { Model } from "../model/model.ts";
import type { CompletionUsage, MaybePromise } from "../protocol/events.ts";
import type { HistoryStore } from "./history/types.ts";
import type { StreamStore } from "./resume/store.ts";

/** The options of `resume`, which lets a client reconnect to an answer after a lost connection or a reload. */
export type ResumeOptions = {
  /** Stores the bytes of each answer in a log. Default: `memoryStreams()`, which works only within one process. */
  store?: StreamStore | undefined;
  /**
   * Returns the signed-in user's id, so that only that user can resume or stop the answer. Returning nothing responds
   * with a 401. Default: `history.owner`. Without either, anyone who knows an answer's random id can read it.
   */
  owner?: OwnerResolver | undefined;
  /** An alternative place for the server's `waitUntil` option, which takes precedence. */
  waitUntil?: ((work: Promise<void>) => unknown) | undefined;
  /** How long an answer's log is kept after its last write. Default one hour. */
  ttlMs?: number | undefined;
  /** Stops the model when nobody has read its answer for this long. Default five minutes. */
  abortUnreadMs?: number | undefined;
};

/** The options of `history`, which stores chats in a database on the server. */
export type HistoryOptions = {
  /** Where chats are stored: `postgresChats`, `sqliteChats`, `d1Chats` or `memoryChats`. */
  store: HistoryStore;
  /** Returns the id of the user whose chats the request may read and write. Returning nothing responds with a 401. */
  owner: OwnerResolver;
  /** A model that writes a chat's title after its first answer. By default, the title is the first question's start. */
  title?: Model | undefined;
  /**
   * A turn reads only the newest messages of its branch that fit in this many tokens, so its cost does not grow with the
   * chat. It cuts by the same rules as `withContextWindow`. Default: the whole branch.
   */
  maxTokens?: number | undefined;
  /** Past this many bytes of one owner's chats, a write that adds data is refused with `too_large`. Default: no limit. */
  maxBytesPerOwner?: number | undefined;
};

/** The options of `createAIStreamServer`, with the model under its former name. New code uses `ServerOptions`. */
export type AIStreamServerOptions<T = Record<string, unknown>> = Omit<ServerOptions<T>, "model"> & {
  /** @deprecated Use `model`. */
  onFetch: Model<T>;
};

/** The options of `createAIStreamServer`. */
export type ServerOptions<T = Record<string, unknown>> = {
  /** The model: a provider, a provider wrapped in middleware, or your own function. */
  model: Model<T>;
  /** Runs first, for every method, before the body is read. Return a `Response` to answer with it instead. */
  onRequest?: ((request: Request) => MaybePromise<Response | null | void>) | undefined;
  /** Awaited just before the `done` event, and may set `usage.cost`. Also called after a stop or an error, if usage is known. */
  onUsage?: ((usage: CompletionUsage, input: T) => unknown) | undefined;
  /** Called once for each answer, also after a stop or an error. */
  onFinish?: ((result: { answer: Answer; input: T; request: Request; status: Outcome }) => unknown) | undefined;
  /** Receives the original error, and may return a message to show instead. Default: logs it with API keys redacted. */
  onError?: ((error: unknown, request: Request) => MaybePromise<string | void>) | undefined;
  /** Stores chats in a database, for a page that uses `serverStorage`. The route must also accept GET and DELETE. */
  history?: HistoryOptions | undefined;
  /** Lets answers survive a lost connection or a reload. The route must also accept GET and DELETE. */
  resume?: boolean | ResumeOptions | undefined;
  /**
   * Keeps a serverless host alive for work that continues after the response, such as charging a budget and calling
   * `onFinish` after a stop. In Next.js, pass `after`. On Cloudflare Workers, call `fetch(request, env, ctx)` instead.
   */
  waitUntil?: ((work: Promise<void>) => unknown) | undefined;
  /** The size limit of a request's body. Default 20 MB. */
  maxRequestBytes?: number | undefined;
  /** Accepts requests from other origins that skipped the CORS preflight. Leave it off if cookies sign users in. */
  allowCrossSite?: boolean | undefined;
  /** How long an answer may be idle before a ping. Default 15,000, or 4,000 on Bun. The client times out at 45,000. */
  pingIntervalMs?: number | undefined;
};
