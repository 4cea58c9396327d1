import { Buffer } from "node:buffer";
import { STOP_MARK_MS, type ReadResult, type StreamStore } from "../../server/resume/store.ts";
import { scriptsOn, type Argument, type RedisClient } from "./client.ts";
import { APPEND, CREATE, READ, STOP } from "./scripts.ts";
import { createWaker } from "./subscriber.ts";

/**
 * Keeps answers in Redis 5 or later, so that any process can resume or stop them. Pass a connected client or cluster from
 * `redis` or `ioredis`. All readers share it, and a duplicate of it while any of them waits.
 */
export function redisStreams(
  client: RedisClient,
  { prefix = "octet-chat:" }: { prefix?: string | undefined } = {},
): StreamStore {
  const compile = scriptsOn(client);
  const waker = createWaker(client);
  // The braces put both keys of an answer in one slot of a cluster.
  const stateKey = (key: string) => `${prefix}{${key}}`;

  function script<Reply>(source: string) {
    const run = compile<Reply>(source);
    return (key: string, ...values: Argument[]) => run([stateKey(key), `${stateKey(key)}:log`], ...values);
  }
  const create = script<Buffer>(CREATE);
  const append = script<[stopped: number, unreadMs: number] | null>(APPEND);
  const read = script<[bytes: Buffer, ended: number, unwrittenMs: number] | null>(READ);
  const stop = script<number>(STOP);

  async function readNow(key: string, offset: number, channel = ""): Promise<ReadResult | null> {
    const reply = await read(key, `${offset}`, channel);
    return reply && { bytes: new Uint8Array(reply[0]), ended: reply[1] === 1, unwrittenMs: reply[2] };
  }

  return {
    create: async (key, ttlMs) => String(await create(key, `${Math.ceil(ttlMs)}`)) as "created" | "exists" | "stopped",
    async append(key, offset, bytes, last) {
      const reply = await append(key, `${offset}`, Buffer.from(bytes), last ? "1" : "0", stateKey(key));
      return reply && { stopped: reply[0] === 1, unreadMs: reply[1] };
    },
    async read(key, offset, waitMs) {
      if (!waitMs) return readNow(key, offset);
      let wake!: () => void;
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        wake();
      }, waitMs);
      const leave = waker.listen(stateKey(key), () => wake());
      try {
        for (;;) {
          const woken = new Promise<void>((resolve) => (wake = resolve));
          const found = await readNow(key, offset, waker.channel);
          if (!found || found.bytes.length || found.ended || late) return found;
          await woken;
        }
      } finally {
        clearTimeout(timer);
        leave();
      }
    },
    stop: async (key) => (await stop(key, `${STOP_MARK_MS}`)) === 1,
  };
}
