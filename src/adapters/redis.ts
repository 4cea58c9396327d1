import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { messageOf } from "../protocol/error.ts";
import { STOP_MARK_MS, type ReadResult, type StreamStore } from "../server/resume/store.ts";
import { APPEND, CREATE, READ, STOP } from "./redis-scripts.ts";
import { createWaker, type Subscriber } from "./redis-waker.ts";

type Argument = string | Buffer;

/** The part of a `redis` client that the store uses. */
type RedisClient = {
  sendCommand(args: Argument[], options?: object): Promise<unknown>;
  duplicate(): Subscriber;
};

// 36 is RESP's type of a blob. By default the client reads it as UTF-8, which damages bytes.
const AS_BYTES = { typeMapping: { 36: Buffer } };

/**
 * Keeps answers in Redis 5 or later, so that any process can resume or stop them. Pass a connected client from the
 * `redis` package. All readers share it, and one more connection while any of them waits.
 */
export function redisStreams(client: RedisClient, { prefix = "octet-chat:" }: { prefix?: string } = {}): StreamStore {
  const waker = createWaker(() => client.duplicate());
  const stateKey = (key: string) => `${prefix}{${key}}`;

  function script<Reply>(source: string) {
    const sha = createHash("sha1").update(source).digest("hex");
    return (key: string, ...values: Argument[]) => {
      const args = ["2", stateKey(key), `${stateKey(key)}:log`, ...values];
      return client.sendCommand(["EVALSHA", sha, ...args], AS_BYTES).catch((thrown: unknown) => {
        if (!messageOf(thrown).startsWith("NOSCRIPT")) throw thrown;
        return client.sendCommand(["EVAL", source, ...args], AS_BYTES);
      }) as Promise<Reply>;
    };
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
      const reply = await append(key, `${offset}`, Buffer.from(bytes), last ? "1" : "0");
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
