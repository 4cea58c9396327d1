import { STOP_MARK_MS } from "../../server/resume/store.ts";
import { StreamLog } from "../../server/resume/stream-log.ts";

/** The part of `DurableObjectState` that the object uses. */
type ObjectState = {
  blockConcurrencyWhile(work: () => Promise<void>): unknown;
  storage: {
    get(key: string): Promise<unknown>;
    list(options: { prefix: string }): Promise<Map<string, unknown>>;
    put(key: string, value: unknown): Promise<void>;
    deleteAll(): Promise<void>;
    setAlarm(time: number): Promise<void>;
  };
};

type Saved = { version: 1; ttlMs: number; writtenAt: number; ended: boolean; stopped: boolean; created: boolean };

// Under the 128 KiB that the key-value backend allows a value.
const MAX_VALUE_BYTES = 100_000;

/**
 * The Durable Object behind `durableStreams`: one for each answer. Export it from your Worker, and bind it.
 *
 * @example
 * export { DurableStream } from "octet-chat/cloudflare";
 */
export class DurableStream {
  #storage: ObjectState["storage"];
  #log: StreamLog | undefined;
  /** False while the log only remembers a stop that came before its answer. */
  #created = false;

  constructor(state: ObjectState) {
    this.#storage = state.storage;
    state.blockConcurrencyWhile(() => this.#load());
  }

  /** Called by `durableStreams`. */
  async fetch(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const number = (name: string) => Number(searchParams.get(name));
    const bytes = new Uint8Array(await request.arrayBuffer());
    if (this.#log && this.#log.expiresAt <= Date.now()) await this.alarm();
    const log = this.#created ? this.#log : undefined;

    if (pathname === "/create") {
      if (this.#log) return Response.json(log ? "exists" : "stopped");
      await this.#begin(number("ttlMs"), true);
      return Response.json("created");
    }
    if (pathname === "/stop") {
      if (!this.#log) await this.#begin(STOP_MARK_MS, false);
      this.#log!.stopped = true;
      await this.#save();
      return Response.json(!!log);
    }
    if (pathname === "/append")
      return Response.json(log ? await this.#append(log, number("offset"), bytes, !!number("last")) : null);
    if (!log) return new Response(null, { status: 404 });
    const { bytes: found, ...state } = await log.read(number("offset"), number("waitMs"));
    return new Response(found as BodyInit, { headers: { "x-state": JSON.stringify(state) } });
  }

  /** Called by Cloudflare when the log may have expired. */
  async alarm(): Promise<void> {
    if (this.#log && this.#log.expiresAt > Date.now()) return this.#storage.setAlarm(this.#log.expiresAt);
    this.#log = undefined;
    await this.#storage.deleteAll();
  }

  async #begin(ttlMs: number, created: boolean): Promise<void> {
    this.#log = new StreamLog(ttlMs);
    this.#created = created;
    await Promise.all([this.#save(), this.#storage.setAlarm(this.#log.expiresAt)]);
  }

  async #append(log: StreamLog, offset: number, bytes: Uint8Array, last: boolean): Promise<unknown> {
    const before = log.length;
    const result = log.append(offset, bytes, last);
    // Not awaited one by one, so that they are one transaction.
    const writes = [this.#save()];
    for (let at = before; at < log.length; at += MAX_VALUE_BYTES) {
      const chunk = bytes.slice(at - offset, at - offset + MAX_VALUE_BYTES);
      writes.push(this.#storage.put(`chunk:${`${at}`.padStart(13, "0")}`, chunk));
    }
    await Promise.all(writes);
    return result;
  }

  #save(): Promise<void> {
    const { ttlMs, writtenAt, ended, stopped } = this.#log!;
    return this.#storage.put("log", {
      version: 1,
      ttlMs,
      writtenAt,
      ended,
      stopped,
      created: this.#created,
    } satisfies Saved);
  }

  async #load(): Promise<void> {
    const saved = (await this.#storage.get("log")) as Saved | undefined;
    if (!saved) return;
    const { ttlMs, writtenAt, ended, stopped } = saved;
    const log = new StreamLog(ttlMs);
    for (const chunk of (await this.#storage.list({ prefix: "chunk:" })).values())
      log.append(log.length, chunk as Uint8Array, false);
    this.#log = Object.assign(log, { writtenAt, ended, stopped });
    this.#created = saved.created;
  }
}
