import { Buffer } from "node:buffer";
import { STOP_MARK_MS, type StreamReadResult, type StreamStore } from "../../server/resume/store.ts";
import { defineScript, type RedisClient } from "./client.ts";
import { APPEND, CREATE, READ, STOP } from "./scripts.ts";
import { createLogSubscriber } from "./subscriber.ts";

/**
 * Stores resumable answers in Redis 5 or later, so that any process can resume or stop them. Pass a connected client or
 * cluster from `redis` or `ioredis`. All readers share that connection, and one more while any of them waits for bytes.
 * Every key starts with `prefix`.
 */
export function redisStreams(
  client: RedisClient,
  { prefix = "octet-chat:" }: { prefix?: string | undefined } = {},
): StreamStore {
  const runCreate = defineScript<Buffer>(client, CREATE);
  const runAppend = defineScript<[stopped: number, unreadMs: number] | null>(client, APPEND);
  const runRead = defineScript<[bytes: Buffer, ended: number, unwrittenMs: number] | null>(client, READ);
  const runStop = defineScript<number>(client, STOP);
  const subscriber = createLogSubscriber(client);

  // The braces are a hash tag, which puts both of a log's keys in the same slot of a cluster.
  const getStateKey = (key: string) => `${prefix}{${key}}`;
  const getKeys = (key: string): [state: string, chunks: string] => [getStateKey(key), `${getStateKey(key)}:log`];

  /** Reads without waiting. If there are no bytes yet, the next append publishes the state key to `wakeChannel`. */
  async function readOnce(key: string, offset: number, wakeChannel = ""): Promise<StreamReadResult | null> {
    const reply = await runRead(getKeys(key), String(offset), wakeChannel);
    if (!reply) return null;
    const [bytes, ended, unwrittenMs] = reply;
    return { bytes: new Uint8Array(bytes), ended: ended === 1, unwrittenMs };
  }

  async function readOrWait(key: string, offset: number, waitMs: number): Promise<StreamReadResult | null> {
    let wake: (() => void) | undefined;
    let hasTimedOut = false;
    const timer = setTimeout(() => {
      hasTimedOut = true;
      wake?.();
    }, waitMs);
    const stopListening = subscriber.listen(getStateKey(key), () => wake?.());
    try {
      while (true) {
        // The promise is created before the read, so that a notification that arrives during the read is not missed.
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        const result = await readOnce(key, offset, subscriber.channel);
        if (!result || result.bytes.length > 0 || result.ended || hasTimedOut) return result;
        await woken;
      }
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  return {
    async create(key, ttlMs) {
      const reply = await runCreate(getKeys(key), String(Math.ceil(ttlMs)));
      return reply.toString() as "created" | "exists" | "stopped";
    },
    async append(key, offset, bytes, last) {
      const wakeMessage = getStateKey(key);
      const reply = await runAppend(getKeys(key), String(offset), Buffer.from(bytes), last ? "1" : "0", wakeMessage);
      if (!reply) return null;
      const [stopped, unreadMs] = reply;
      return { stopped: stopped === 1, unreadMs };
    },
    read(key, offset, waitMs) {
      return waitMs ? readOrWait(key, offset, waitMs) : readOnce(key, offset);
    },
    async stop(key) {
      const logExists = await runStop(getKeys(key), String(STOP_MARK_MS));
      return logExists === 1;
    },
  };
}
