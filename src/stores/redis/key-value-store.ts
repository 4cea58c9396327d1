import type { Buffer } from "node:buffer";
import { scriptsOn, type RedisClient } from "./client.ts";

/** What `redisStore` returns. Its functions need no `this`. */
export type RedisStore = {
  get: (key: string) => Promise<string | null>;
  put: (key: string, value: string, options: { expirationTtl: number }) => Promise<void>;
  add: (key: string, amount: number, ttlSeconds: number) => Promise<number>;
  reserve: (key: string, amount: number, ttlSeconds: number) => Promise<number>;
  claim: (id: string, ttlSeconds: number) => Promise<boolean>;
};

const GET = "return redis.call('GET', KEYS[1])";
const PUT = "redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])";
const CLAIM = "return redis.call('SET', KEYS[1], 1, 'NX', 'EX', ARGV[1]) and 1 or 0";
const ADD = `local total = redis.call('INCRBYFLOAT', KEYS[1], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
return total`;

const seconds = (ttl: number) => `${Math.max(1, Math.ceil(ttl))}`;

/**
 * Shares a cache, budgets and approvals between processes.
 *
 * @example
 * const store = redisStore(client);
 * withCache(model, { scope, store });
 * withBudget(model, { key, maxTokens, store });
 * withTools(model, { tools, approvals: { secret, claim: store.claim } });
 */
export function redisStore(
  client: RedisClient,
  { prefix = "octet-chat:" }: { prefix?: string | undefined } = {},
): RedisStore {
  const script = scriptsOn(client);
  const [get, put, claim, increase] = [
    script<Buffer | null>(GET),
    script(PUT),
    script<number>(CLAIM),
    script<Buffer>(ADD),
  ];
  const keysOf = (key: string) => [prefix + key.replace(/^octet-chat:/, "")];
  const add: RedisStore["add"] = async (key, amount, ttl) =>
    Number(String(await increase(keysOf(key), `${amount}`, seconds(ttl))));
  return {
    get: async (key) => (await get(keysOf(key)))?.toString() ?? null,
    put: async (key, value, { expirationTtl }) => void (await put(keysOf(key), value, seconds(expirationTtl))),
    add,
    reserve: add,
    claim: async (id, ttl) => (await claim(keysOf(`approval:${id}`), seconds(ttl))) === 1,
  };
}
