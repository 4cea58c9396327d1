import { toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { tryParse } from "../utils/json.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { reportFailure } from "../model/call-hooks.ts";
import { withDeadline } from "../utils/timeout.ts";
import { callHook } from "../model/failures.ts";
import { digest } from "../utils/hash.ts";
import { setModelName, skipsCache, type Model, type ModelContext } from "../model/model.ts";
import { observe } from "./observe.ts";

/** Where `withCache` keeps answers. A Workers KV namespace is one. */
export type CacheStore = {
  get(key: string): MaybePromise<string | null | undefined>;
  put(key: string, value: string, options: { expirationTtl: number }): MaybePromise<unknown>;
};

type CacheOptions<T> = {
  /** Who may share answers: name the user, and whatever else shapes an answer, such as the prompt's version. */
  scope: string | ((request: Request, input: T) => MaybePromise<string>);
  /** Default: 32 MB of this process's memory. */
  store?: CacheStore | undefined;
  /** Default one hour. */
  ttlSeconds?: number | undefined;
};

type CachedAnswer = { version: 1; expiresAt: number; model?: string; events: AIEvent[] };

const LOOK_UP_LIMIT_MS = 2000;
const MEMORY_BYTES = 32 * 2 ** 20;
// Workers KV refuses a shorter life, so a record carries its own expiry too.
const SHORTEST_STORE_TTL = 60;

function memoryCache(): CacheStore {
  const answers = new ExpiringMap<string>(MEMORY_BYTES);
  return {
    get: (key) => answers.get(key),
    put: (key, value, { expirationTtl }) =>
      answers.set(key, value, expirationTtl * 1000, 2 * (key.length + value.length)),
  };
}

async function lookUp(store: CacheStore, key: string, context: ModelContext): Promise<CachedAnswer | undefined> {
  try {
    const record = tryParse((await withDeadline(LOOK_UP_LIMIT_MS, "The cache's store", () => store.get(key))) ?? "") as
      CachedAnswer | undefined;
    return record?.version === 1 && record.expiresAt > Date.now() && Array.isArray(record.events) ? record : undefined;
  } catch (thrown) {
    // The model can still answer.
    reportFailure(context, thrown);
    return undefined;
  }
}

async function* replay({ events, model }: CachedAnswer): AsyncGenerator<Batch> {
  yield [
    ...events,
    { type: "done", usage: { prompt_tokens: 0, completion_tokens: 0, cost: 0, ...(model && { model }) } },
  ];
}

/** Answers a repeated request from a store, at no cost. It keeps only whole answers that used no tool. */
export function withCache<T>(model: Model<T>, options: CacheOptions<T>): Model<T> {
  if (!options?.scope) throw new TypeError("withCache() needs a `scope`, which says who may share answers.");
  const { scope, store = memoryCache(), ttlSeconds = 3600 } = options;
  return setModelName(model.name, async (input, signal, context) => {
    const { request, system, tools, schema } = context;
    const scoped = await callHook(() => (typeof scope === "string" ? scope : scope(request, input)));
    // With no scope, as for a visitor who is not signed in, nothing is shared.
    if (!scoped) return model(input, signal, context);
    const key = `octet-chat:answer:${await digest([scoped, model.name, system, tools, input, ...(schema ? [schema] : [])])}`;
    const hit = !skipsCache(request) && (await lookUp(store, key, context));
    if (hit) return toEvents(replay(hit));

    let events: AIEvent[] | undefined = [];
    return observe(model, [input, signal, context], {
      onEvent(event) {
        // An agent's thread is one chat's alone.
        if (event.type === "provider-state" && Object(event.state).thread) return;
        const last = events?.at(-1);
        if (event.type.startsWith("tool-") || (event.type === "end" && event.reason !== "stop")) events = undefined;
        else if (last && "delta" in last && "delta" in event && last.type === event.type) last.delta += event.delta;
        else if (event.type !== "start") events?.push({ ...event });
      },
      async onEnd({ outcome, usage }) {
        if (outcome !== "done" || !events?.some(({ type }) => type === "text" || type === "file")) return;
        const record: CachedAnswer = {
          version: 1,
          expiresAt: Date.now() + ttlSeconds * 1000,
          model: usage?.model,
          events,
        };
        await store.put(key, JSON.stringify(record), {
          expirationTtl: Math.max(SHORTEST_STORE_TTL, Math.ceil(ttlSeconds)),
        });
      },
    });
  });
}
