import { STOP_MARK_MS, type StreamAppendResult } from "../../server/resume/store.ts";
import { StreamLog } from "../../server/resume/stream-log.ts";

/** The part of `DurableObjectState` that the object uses. */
export type DurableStreamState = {
  blockConcurrencyWhile(work: () => Promise<void>): unknown;
  storage: {
    get(key: string): Promise<unknown>;
    list(options: { prefix: string }): Promise<Map<string, unknown>>;
    put(key: string, value: unknown): Promise<void>;
    deleteAll(): Promise<void>;
    setAlarm(time: number): Promise<void>;
  };
};

type StoredMetadata = {
  version: 1;
  ttlMs: number;
  writtenAt: number;
  ended: boolean;
  stopped: boolean;
  created: boolean;
};

const METADATA_KEY = "log";
const CHUNK_KEY_PREFIX = "chunk:";
const OFFSET_DIGITS = 13;
// The key-value backend of Durable Objects allows at most 128 KiB in a value.
const MAX_CHUNK_BYTES = 100_000;

/** The offset is padded with zeros so that `storage.list`, which sorts by key, returns the chunks in order. */
function getChunkKey(offset: number): string {
  return CHUNK_KEY_PREFIX + String(offset).padStart(OFFSET_DIGITS, "0");
}

/**
 * The Durable Object behind `durableStreams`. Each object holds the bytes of one resumable answer in memory, and saves
 * them to its storage in case it is evicted. Export the class from your Worker, and add a binding for it.
 *
 * @example
 * export { DurableStream } from "octet-chat/cloudflare";
 */
export class DurableStream {
  #storage: DurableStreamState["storage"];
  #log: StreamLog | undefined;
  /** False while `#log` is only a placeholder, which records a stop that arrived before its answer. */
  #isCreated = false;

  constructor(state: DurableStreamState) {
    this.#storage = state.storage;
    state.blockConcurrencyWhile(() => this.#load());
  }

  /** Called by `durableStreams`. The path names a method of `StreamStore`, and the query holds its arguments. */
  async fetch(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const getNumber = (name: string) => Number(searchParams.get(name));
    const body = new Uint8Array(await request.arrayBuffer());
    // The alarm that deletes an expired log may run late.
    if (this.#log && this.#log.expiresAt <= Date.now()) await this.alarm();

    switch (pathname) {
      case "/create":
        return Response.json(await this.#create(getNumber("ttlMs")));
      case "/stop":
        return Response.json(await this.#stop());
      case "/append":
        return Response.json(await this.#append(getNumber("offset"), body, Boolean(getNumber("last"))));
      default:
        return this.#read(getNumber("offset"), getNumber("waitMs"));
    }
  }

  /** Called by Cloudflare when the log may have expired. Deletes it, or sets a new alarm if it was written since. */
  async alarm(): Promise<void> {
    if (this.#log && this.#log.expiresAt > Date.now()) return this.#storage.setAlarm(this.#log.expiresAt);
    this.#log = undefined;
    await this.#storage.deleteAll();
  }

  async #create(ttlMs: number): Promise<"created" | "exists" | "stopped"> {
    if (this.#log) return this.#isCreated ? "exists" : "stopped";
    await this.#startLog(ttlMs, { isCreated: true });
    return "created";
  }

  /** Returns whether the answer's log exists. */
  async #stop(): Promise<boolean> {
    const log = this.#log ?? (await this.#startLog(STOP_MARK_MS, { isCreated: false }));
    log.stopped = true;
    await this.#saveMetadata(log);
    return this.#isCreated;
  }

  async #append(offset: number, bytes: Uint8Array, isLast: boolean): Promise<StreamAppendResult | null> {
    const log = this.#log;
    if (!log || !this.#isCreated) return null;
    const previousLength = log.length;
    const result = log.append(offset, bytes, isLast);

    // Writes with no `await` between them are committed as one transaction.
    const writes = [this.#saveMetadata(log)];
    for (let chunkOffset = previousLength; chunkOffset < log.length; chunkOffset += MAX_CHUNK_BYTES) {
      const start = chunkOffset - offset;
      writes.push(this.#storage.put(getChunkKey(chunkOffset), bytes.slice(start, start + MAX_CHUNK_BYTES)));
    }
    await Promise.all(writes);
    return result;
  }

  /** Responds with the bytes as the body, and the rest of the result as JSON in a header. */
  async #read(offset: number, waitMs: number): Promise<Response> {
    if (!this.#log || !this.#isCreated) return new Response(null, { status: 404 });
    const { bytes, ...state } = await this.#log.read(offset, waitMs);
    return new Response(bytes as BodyInit, { headers: { "x-state": JSON.stringify(state) } });
  }

  async #startLog(ttlMs: number, { isCreated }: { isCreated: boolean }): Promise<StreamLog> {
    const log = new StreamLog(ttlMs);
    this.#log = log;
    this.#isCreated = isCreated;
    await Promise.all([this.#saveMetadata(log), this.#storage.setAlarm(log.expiresAt)]);
    return log;
  }

  #saveMetadata({ ttlMs, writtenAt, ended, stopped }: StreamLog): Promise<void> {
    const metadata: StoredMetadata = { version: 1, ttlMs, writtenAt, ended, stopped, created: this.#isCreated };
    return this.#storage.put(METADATA_KEY, metadata);
  }

  async #load(): Promise<void> {
    const metadata = (await this.#storage.get(METADATA_KEY)) as StoredMetadata | undefined;
    if (!metadata) return;
    const log = new StreamLog(metadata.ttlMs);
    const chunks = await this.#storage.list({ prefix: CHUNK_KEY_PREFIX });
    for (const chunk of chunks.values()) log.append(log.length, chunk as Uint8Array, false);
    log.writtenAt = metadata.writtenAt;
    log.ended = metadata.ended;
    log.stopped = metadata.stopped;
    this.#log = log;
    this.#isCreated = metadata.created;
  }
}
