import { toBatches } from "../protocol/batches.ts";
import { readChunks } from "../protocol/bytes.ts";
import { Decoder } from "../protocol/decoder.ts";
import { createTruncatedError, toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { SILENCE_LIMIT_MS, STREAM_ID_HEADER, STREAM_OFFSET_HEADER } from "../protocol/frames.ts";
import { getBackoffMs } from "../utils/backoff.ts";
import { sleep } from "../utils/sleep.ts";
import { connect, type ConnectionOptions } from "./connect.ts";
import { isConnectionFailure } from "./reconnect-policy.ts";

/** Which answer to read, and the callbacks that receive it. */
export type AnswerRequest = {
  /** The JSON to post. Without it, the existing answer with this `streamId` is read from its start. */
  input?: unknown;
  /** The id under which the server keeps the answer's bytes. It makes the answer resumable. */
  streamId?: string;
  /** Asks the server not to use a cached answer. */
  skipCache?: boolean;
  /** Another tab posted this answer moments ago, so a 404 may only mean that its request has not arrived yet. */
  isRecent?: boolean;
  /** Stops the reading only. To stop the model of a resumable answer, call `stopAnswer`. */
  signal: AbortSignal;
  /** Receives the events of each read. Unless `signal` aborts, the last batch has a `done` or an `error` event. */
  onEvents(events: AIEvent[]): void;
  /** Called each time a connection fails and will be retried. The next `onEvents`, even if empty, means it is back. */
  onReconnecting(): void;
  /** Called before an `error` event that comes from the connection, not the server. The answer may still be running. */
  onLost(resumable: boolean): void;
};

/** A source of the answer's bytes, which makes a new HTTP request each time the previous one fails. */
type Connection = {
  /** Aborts the current request, or the wait before the next one. */
  controller: AbortController;
  /** The offset in the answer of the next byte that this connection will receive. */
  position: number;
  /** How many requests have failed since it last received bytes. */
  failures: number;
};

const DEFAULT_RETRIES = 12;
const INITIAL_BACKOFF_MS = 125;
const MAX_BACKOFF_MS = 15_000;
// How often to retry a 404 for an answer that another page posted, since that request may still be on its way.
const NOT_FOUND_RETRIES = 2;
const NOT_FOUND_RETRIES_IF_RECENT = 9;
// These events mean that the page may have been suspended or offline, which can kill a connection without an error.
const WAKE_EVENTS = ["online", "visibilitychange"];
// A connection that received bytes this recently is taken to be alive when the page wakes.
const RECENT_DATA_MS = 1000;
// How long the primary connection has to catch up with the backup before it is taken to be dead.
const CATCH_UP_MS = 1000;

/**
 * Requests one answer and reads it to its end. If the answer is resumable, a lost connection is reopened at the byte
 * where it broke off. If the page wakes and the connection is silent, a backup is opened beside it, and whichever of
 * the two works is kept. Both feed one decoder, and bytes that arrive twice are skipped.
 */
export class AnswerReader {
  readonly #getOptions: () => ConnectionOptions;
  readonly #request: AnswerRequest;
  readonly #batch: AIEvent[] = [];
  readonly #decoder = new Decoder((event) => this.#batch.push(event));
  /** The primary connection, followed by the backup if there is one. */
  readonly #connections: Connection[] = [];
  /** How many bytes of the answer have been decoded. */
  #offset = 0;
  #lastDataAt = Date.now();
  /** "ended" follows the `end` event, and "finished" follows `done` or `error`. */
  #progress: "streaming" | "ended" | "finished" = "streaming";

  constructor(getOptions: () => ConnectionOptions, request: AnswerRequest) {
    this.#getOptions = getOptions;
    this.#request = request;
  }

  start(): void {
    const { signal, streamId } = this.#request;
    if (signal.aborted) return;
    signal.addEventListener("abort", this.#closeAll);
    if (streamId) {
      for (const type of WAKE_EVENTS) globalThis.addEventListener?.(type, this.#handleWake);
    }
    void this.#runConnection();
  }

  /** Opens a connection, and retries its request until the answer is finished or the connection is closed. */
  async #runConnection(): Promise<void> {
    const connection: Connection = { controller: new AbortController(), position: 0, failures: 0 };
    this.#connections.push(connection);
    while (this.#isOpen(connection)) {
      connection.controller = new AbortController();
      let error: AIStreamError | undefined;
      try {
        await this.#read(connection);
      } catch (thrown) {
        error = toAIStreamError(thrown, "internal");
      }

      if (this.#progress === "finished") return this.#closeAll();
      if (!this.#isOpen(connection)) return;
      const hasOtherConnection = this.#connections.length > 1;
      if (hasOtherConnection && connection === this.#connections[0]) return this.#close(connection);
      if (!this.#shouldRetry(connection, error)) {
        if (!hasOtherConnection) this.#finish(connection, error);
        return this.#close(connection);
      }

      connection.controller.abort();
      connection.controller = new AbortController();
      this.#request.onReconnecting();
      connection.failures++;
      // The first retry is immediate.
      if (connection.failures > 1) {
        const delayMs = getBackoffMs(connection.failures, INITIAL_BACKOFF_MS, MAX_BACKOFF_MS);
        await sleep(delayMs, connection.controller.signal);
      }
    }
  }

  /** Makes one request, and reads its body to the end. */
  async #read(connection: Connection): Promise<void> {
    const options = this.#getOptions();
    connection.position = this.#offset;
    const { body } = await this.#connect(connection, options);
    if (options.decode && body) return this.#readCustomFormat(options.decode(body));

    // An empty batch reports that the connection is back, even if the model is silent.
    if (this.#offset > 0) this.#deliver();
    const getTimeoutMs = this.#request.streamId ? () => SILENCE_LIMIT_MS : this.#decoder.getTimeoutMs;
    // Reading continues past `done`, so that the server can finish its hooks and the socket can be reused.
    for await (const chunk of readChunks(body, connection.controller.signal, getTimeoutMs)) {
      this.#handleChunk(connection, chunk);
    }
  }

  /** Posts the input, or asks for the rest of the answer once it exists. */
  #connect({ controller, failures }: Connection, options: ConnectionOptions): Promise<Response> {
    const { input, streamId, skipCache } = this.#request;
    const isResuming = this.#isResuming();
    const init: RequestInit = isResuming
      ? { signal: controller.signal }
      : { signal: controller.signal, method: "POST", body: JSON.stringify(input) };
    const headers = {
      [STREAM_ID_HEADER]: streamId,
      [STREAM_OFFSET_HEADER]: isResuming ? String(this.#offset) : undefined,
      "cache-control": skipCache ? "no-cache" : undefined,
    };
    // Only a resumable request is safe to abort and repeat. The limit grows, in case the server is merely slow.
    const timer = streamId ? setTimeout(() => controller.abort(), SILENCE_LIMIT_MS * (failures + 1)) : undefined;
    return connect(options, init, headers).finally(() => clearTimeout(timer));
  }

  /** Reads the events of the `decode` option, which bypass the decoder. */
  async #readCustomFormat(events: AsyncIterable<AIEvent>): Promise<void> {
    for await (const batch of toBatches(events)) {
      if (this.#request.signal.aborted) return;
      for (const event of batch) {
        if (event.type !== "usage") this.#batch.push(event);
      }
      this.#deliver();
    }
    // Another format may have no `done` event, so `end` is enough.
    this.#decoder.isComplete = this.#progress !== "streaming";
  }

  #handleChunk(connection: Connection, chunk: Uint8Array): void {
    const newBytes = chunk.subarray(this.#offset - connection.position);
    connection.position += chunk.length;
    connection.failures = 0;

    // On some hosts the answer runs only as long as the first request. The primary is therefore kept if it works at
    // all, and is closed only once the backup has been ahead of it for a while.
    const [primary, backup] = this.#connections;
    if (connection === primary) {
      if (backup) this.#close(backup);
    } else if (primary?.position === this.#offset) {
      setTimeout(() => {
        if (this.#isOpen(connection)) this.#close(primary);
      }, CATCH_UP_MS);
    }

    this.#offset += newBytes.length;
    this.#lastDataAt = Date.now();
    this.#decoder.push(newBytes);
    this.#deliver();
  }

  #deliver(): void {
    const events = this.#batch.splice(0);
    if (this.#progress === "finished" || this.#request.signal.aborted) return;
    for (const { type } of events) {
      if (type === "end" && this.#progress === "streaming") this.#progress = "ended";
      if (type === "done" || type === "error") this.#progress = "finished";
    }
    this.#request.onEvents(events);
  }

  #shouldRetry(connection: Connection, error: AIStreamError | undefined): boolean {
    const { resume } = this.#getOptions();
    const retries = typeof resume === "object" ? resume.retries : undefined;
    if (this.#decoder.isComplete || !this.#canResume()) return false;
    return connection.failures < (retries ?? DEFAULT_RETRIES) && this.#isTemporary(connection, error);
  }

  #isTemporary({ failures }: Connection, error: AIStreamError | undefined): boolean {
    if (!this.#isAnswerMissing(error)) return isConnectionFailure(error, this.#isResuming());
    // An answer that has already sent bytes has expired. One that has not may still be on its way.
    const retries = this.#request.isRecent ? NOT_FOUND_RETRIES_IF_RECENT : NOT_FOUND_RETRIES;
    return this.#offset === 0 && failures < retries;
  }

  /** Delivers the final event, after the last connection has ended without one. */
  #finish(connection: Connection, error: AIStreamError | undefined): void {
    if (this.#decoder.isComplete && !this.#decoder.isTruncated()) {
      this.#batch.push({ type: "done", usage: null });
    } else if (this.#isAnswerMissing(error)) {
      this.#batch.push({ type: "error", error: createTruncatedError(error) });
    } else {
      // A session that expires while reconnecting does not stop the answer on the server.
      const isSignedOut = this.#isResuming() && error?.code === "unauthorized";
      if (isSignedOut || this.#isTemporary(connection, error)) this.#request.onLost(this.#canResume());
      this.#batch.push({ type: "error", error: error ?? createTruncatedError() });
    }
    this.#deliver();
  }

  /** Whether the answer already exists on the server, so that a request reads it and does not post it. */
  #isResuming(): boolean {
    return this.#offset > 0 || this.#request.input === undefined;
  }

  #isAnswerMissing(error: AIStreamError | undefined): boolean {
    return this.#isResuming() && error?.status === 404;
  }

  /** Until the start frame says otherwise, an answer with a stream id is assumed to be resumable. */
  #canResume(): boolean {
    if (!this.#request.streamId) return false;
    const { start } = this.#decoder;
    return !start || Boolean(start.resumable);
  }

  readonly #handleWake = (): void => {
    if (!this.#canResume() || globalThis.document?.hidden) return;
    const newest = this.#connections.at(-1);
    if (newest && newest.failures > 0) {
      // It is already retrying. Aborting makes it skip the rest of its wait.
      newest.controller.abort();
    } else if (this.#offset > 0 && Date.now() - this.#lastDataAt > RECENT_DATA_MS) {
      // Both wake events can fire together, and should open only one backup.
      this.#lastDataAt = Date.now();
      const oldBackup = this.#connections[1];
      if (oldBackup) this.#close(oldBackup);
      void this.#runConnection();
    }
  };

  #isOpen(connection: Connection): boolean {
    return this.#connections.includes(connection);
  }

  #close(connection: Connection): void {
    if (!this.#isOpen(connection)) return;
    this.#connections.splice(this.#connections.indexOf(connection), 1);
    connection.controller.abort();
    if (this.#connections.length === 0) this.#removeListeners();
  }

  readonly #closeAll = (): void => {
    // Closing changes the list, so the loop needs a copy.
    for (const connection of this.#connections.slice()) this.#close(connection);
  };

  #removeListeners(): void {
    const { signal, streamId } = this.#request;
    signal.removeEventListener("abort", this.#closeAll);
    if (streamId) {
      for (const type of WAKE_EVENTS) globalThis.removeEventListener?.(type, this.#handleWake);
    }
  }
}
