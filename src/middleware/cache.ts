import { reportFailure } from "../model/call-hooks.ts";
import { callHook } from "../model/failures.ts";
import { setModelName, skipsCache, type Model, type ModelContext } from "../model/model.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { digest } from "../utils/hash.ts";
import { tryParse } from "../utils/json.ts";
import { withDeadline } from "../utils/timeout.ts";
import { observeModelCall } from "./observe.ts";

/** Where `withCache` stores answers. A Workers KV namespace has this shape. */
export type CacheStore = {
  /** Returns the stored value, or nothing if there is none. */
  get(key: string): MaybePromise<string | null | undefined>;
  /** Stores a value, which may be deleted after `expirationTtl` seconds. */
  put(key: string, value: string, options: { expirationTtl: number }): MaybePromise<unknown>;
};

/** The options of `withCache`. */
export type CacheOptions<T> = {
  /**
   * Only requests with the same scope share answers. Include the user's id and anything else that affects an answer, such
   * as the version of the prompt.
   */
  scope: string | ((request: Request, input: T) => MaybePromise<string>);
  /** Where answers are stored. Default: up to 32 MB of this process's memory. */
  store?: CacheStore | undefined;
  /** How long an answer is reused. Default one hour. */
  ttlSeconds?: number | undefined;
};

type CachedAnswer = { version: 1; expiresAt: number; model?: string; events: AIEvent[] };

const READ_TIMEOUT_MS = 2000;
const MEMORY_LIMIT_BYTES = 32 * 2 ** 20;
const BYTES_PER_CHARACTER = 2;
/** Workers KV rejects a shorter TTL. Each record has its own `expiresAt`, so that a shorter `ttlSeconds` still works. */
const MIN_STORE_TTL_SECONDS = 60;

/** Answers a repeated request from a cache, at no cost. It caches only complete answers that used no tool. */
export function withCache<T>(model: Model<T>, options: CacheOptions<T>): Model<T> {
  if (!options?.scope) throw new TypeError("withCache() needs a `scope`, which says who may share answers.");
  const { scope, store = createMemoryCacheStore(), ttlSeconds = 3600 } = options;

  return setModelName(model.name, async (input, signal, context) => {
    const { request, system, tools, schema } = context;
    const scopeName = await callHook(() => (typeof scope === "string" ? scope : scope(request, input)));
    // A request without a scope, such as one from a visitor who is not signed in, bypasses the cache.
    if (!scopeName) return model(input, signal, context);

    const keyParts: unknown[] = [scopeName, model.name, system, tools, input];
    if (schema) keyParts.push(schema);
    const key = `octet-chat:answer:${await digest(keyParts)}`;

    if (!skipsCache(request)) {
      const cached = await readAnswer(store, key, context);
      if (cached) return toEvents(replayAnswer(cached));
    }

    const events: AIEvent[] = [];
    let isCacheable = true;
    return observeModelCall(model, [input, signal, context], {
      onEvent(event) {
        if (preventsCaching(event)) isCacheable = false;
        if (isCacheable) recordEvent(events, event);
      },
      async onEnd({ outcome, usage }) {
        if (outcome !== "done" || !isCacheable) return;
        if (!events.some(({ type }) => type === "text" || type === "file")) return;
        const expiresAt = Date.now() + ttlSeconds * 1000;
        const answer: CachedAnswer = { version: 1, expiresAt, model: usage?.model, events };
        const expirationTtl = Math.max(MIN_STORE_TTL_SECONDS, Math.ceil(ttlSeconds));
        await store.put(key, JSON.stringify(answer), { expirationTtl });
      },
    });
  });
}

function createMemoryCacheStore(): CacheStore {
  const answers = new ExpiringMap<string>(MEMORY_LIMIT_BYTES);
  return {
    get: (key) => answers.get(key),
    put(key, value, { expirationTtl }) {
      const sizeInBytes = BYTES_PER_CHARACTER * (key.length + value.length);
      answers.set(key, value, expirationTtl * 1000, sizeInBytes);
    },
  };
}

/** Returns the cached answer if it is valid and has not expired. A store that fails or is slow counts as a miss. */
async function readAnswer(store: CacheStore, key: string, context: ModelContext): Promise<CachedAnswer | undefined> {
  try {
    const json = await withDeadline(READ_TIMEOUT_MS, "The cache's store", () => store.get(key));
    if (!json) return undefined;
    const answer = tryParse(json) as CachedAnswer | undefined;
    const isUsable = answer?.version === 1 && answer.expiresAt > Date.now() && Array.isArray(answer.events);
    return isUsable ? answer : undefined;
  } catch (thrown) {
    reportFailure(context, thrown);
    return undefined;
  }
}

async function* replayAnswer({ events, model }: CachedAnswer): AsyncGenerator<Batch> {
  const usage = { prompt_tokens: 0, completion_tokens: 0, cost: 0, ...(model && { model }) };
  yield [...events, { type: "done", usage }];
}

function preventsCaching(event: AIEvent): boolean {
  return event.type.startsWith("tool-") || (event.type === "end" && event.reason !== "stop");
}

/** Appends a copy of an event to the recording. Consecutive deltas of the same type are merged. */
function recordEvent(events: AIEvent[], event: AIEvent): void {
  if (event.type === "start") return;
  // An agent's thread id belongs to one chat, so it must not be replayed in another.
  if (event.type === "provider-state" && Object(event.state).thread) return;

  const previous = events.at(-1);
  if (previous?.type === event.type && "delta" in previous && "delta" in event) previous.delta += event.delta;
  else events.push({ ...event });
}
