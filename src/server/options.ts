import type { Answer, Outcome } from "../message/types.ts";
import type { OwnerResolver } from "../model/failures.ts";
import type { Model } from "../model/model.ts";
import type { CompletionUsage, MaybePromise } from "../protocol/events.ts";
import type { HistoryStore } from "./history/store.ts";
import type { StreamStore } from "./resume/store.ts";

/** How answers outlive their connection. */
export type ResumeOptions = {
  /** Default: `memoryStreams()`, which serves one process. */
  store?: StreamStore | undefined;
  /** Binds an answer to its user. Returning nothing is a 401. Default: `history`'s. With neither, the random id is the only key. */
  owner?: OwnerResolver | undefined;
  /** The same as the server's own `waitUntil`. */
  waitUntil?: ((work: Promise<void>) => unknown) | undefined;
  /** How long a log is kept after its last write. Default one hour. */
  ttlMs?: number | undefined;
  /** Stops the model when nobody has read its answer for this long. Default five minutes. */
  abortUnreadMs?: number | undefined;
};

/** How chats are kept on the server. */
export type HistoryOptions = {
  /** `postgresChats`, `sqliteChats`, `d1Chats` or `memoryChats`. */
  store: HistoryStore;
  /** Whose chats a request may read and write. Returning nothing is a 401. */
  owner: OwnerResolver;
  /** Names each chat after its first answer. Without it, the title is the start of the first question. */
  title?: Model | undefined;
};

/** The options of `createAIStreamServer`, with the model under its former name. New code uses `ServerOptions`. */
export type AIStreamServerOptions<T = Record<string, unknown>> = Omit<ServerOptions<T>, "model"> & {
  /** @deprecated Use `model`. */
  onFetch: Model<T>;
};

/** The options of `createAIStreamServer`. */
export type ServerOptions<T = Record<string, unknown>> = {
  /** The model: a provider, a stack of wrappers, or your own function. */
  model: Model<T>;
  /** Runs first, for every method, before the body is read. Return a `Response` to answer with it instead. */
  onRequest?: ((request: Request) => MaybePromise<Response | null | void>) | undefined;
  /** Awaited just before `done`, and may set `usage.cost`. Also called after a stop or an error, if usage is known. */
  onUsage?: ((usage: CompletionUsage, input: T) => unknown) | undefined;
  /** Called once for each answer, also after a stop or an error. */
  onFinish?: ((result: { answer: Answer; input: T; request: Request; status: Outcome }) => unknown) | undefined;
  /** Gets the real error, and may return the text to show instead. By default the error is logged, without keys. */
  onError?: ((error: unknown, request: Request) => MaybePromise<string | void>) | undefined;
  /** Keeps chats in a database, for a page that uses `serverStorage`. The route must then take GET and DELETE too. */
  history?: HistoryOptions | undefined;
  /** Lets answers survive a lost connection or a reload. The route must then take GET and DELETE too. */
  resume?: boolean | ResumeOptions | undefined;
  /**
   * Hands a serverless host all that outlives the response, such as the charge and `onFinish` after a stop. Pass `after`
   * in Next.js. On Workers, `fetch(request, env, ctx)` needs none.
   */
  waitUntil?: ((work: Promise<void>) => unknown) | undefined;
  /** The largest request. Default 20 MB. */
  maxRequestBytes?: number | undefined;
  /** Takes requests from other origins that skipped the CORS preflight. Leave it off if cookies sign users in. */
  allowCrossSite?: boolean | undefined;
  /** How long the answer may be silent before a ping. Default 15,000, and 4,000 on Bun. Browsers give up after 45,000. */
  pingIntervalMs?: number | undefined;
};
