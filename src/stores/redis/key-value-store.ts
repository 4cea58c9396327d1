import type { Buffer } from "node:buffer";
import { defineScript, type RedisClient } from "./client.ts";

/** What `redisStore` returns. Its functions need no `this`. */
export type RedisStore = {
  /** Returns a cached answer or a budget's total, or null if the key is not set. */
  get: (key: string) => Promise<string | null>;
  /** Sets a value that expires after `expirationTtl` seconds. */
  put: (key: string, value: string, options: { expirationTtl: number }) => Promise<void>;
  /** Adds to a budget's total atomically, and returns the new total. */
  add: (key: string, amount: number, ttlSeconds: number) => Promise<number>;
  /** The same as `add`. It lets `withBudget` count running answers against the budget across processes. */
  reserve: (key: string, amount: number, ttlSeconds: number) => Promise<number>;
  /** Returns true only for the first claim of an id, so that a tool approval can be used only once. */
  claim: (id: string, ttlSeconds: number) => Promise<boolean>;
};

// Even single commands are Lua scripts, because a script is called in the same way with every Redis client.
const GET = "return redis.call('GET', KEYS[1])";
const PUT = "redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])";
const CLAIM = "return redis.call('SET', KEYS[1], 1, 'NX', 'EX', ARGV[1]) and 1 or 0";
const ADD = `local total = redis.call('INCRBYFLOAT', KEYS[1], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
return total`;

/** Redis accepts only a positive whole number of seconds. */
function formatTtl(seconds: number): string {
  return String(Math.max(1, Math.ceil(seconds)));
}

/**
 * Shares a cache, budgets and tool approvals between processes through Redis. Every key starts with `prefix`.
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
  const runGet = defineScript<Buffer | null>(client, GET);
  const runPut = defineScript<null>(client, PUT);
  const runClaim = defineScript<number>(client, CLAIM);
  const runAdd = defineScript<Buffer>(client, ADD);

  // The middleware's keys already start with the default prefix, which `prefix` replaces.
  const toRedisKey = (key: string) => prefix + key.replace(/^octet-chat:/, "");

  async function add(key: string, amount: number, ttlSeconds: number): Promise<number> {
    const total = await runAdd([toRedisKey(key)], String(amount), formatTtl(ttlSeconds));
    return Number(total.toString());
  }

  return {
    async get(key) {
      const value = await runGet([toRedisKey(key)]);
      return value?.toString() ?? null;
    },
    async put(key, value, { expirationTtl }) {
      await runPut([toRedisKey(key)], value, formatTtl(expirationTtl));
    },
    add,
    reserve: add,
    async claim(id, ttlSeconds) {
      const claimed = await runClaim([toRedisKey(`approval:${id}`)], formatTtl(ttlSeconds));
      return claimed === 1;
    },
  };
}
