import { toBatches } from "../protocol/batches.ts";
import { readChunks } from "../protocol/bytes.ts";
import { createDecoder } from "../protocol/decoder.ts";
import { toAIStreamError, truncated, type AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { SILENCE_LIMIT_MS, STREAM_ID_HEADER, STREAM_OFFSET_HEADER } from "../protocol/frames.ts";
import { backoffMs, sleep } from "../protocol/waiting.ts";
import { connect, type ConnectionOptions } from "./connect.ts";

export type AnswerRequest = {
  /** What to post. Without it, the answer under `streamId` is read from its start. */
  input?: unknown;
  /** Makes the answer resumable. */
  streamId?: string;
  skipCache?: boolean;
  /** Another tab has only just posted it, so a 404 may mean that its request is still on its way. */
  young?: boolean;
  /** Ends the reading only. `stopAnswer` stops a resumable answer's model. */
  signal: AbortSignal;
  /** Gets each read's events. Unless aborted, the last batch holds a `done` or an `error`. */
  onEvents(events: AIEvent[]): void;
  onReconnecting(): void;
};

// A connection that spoke this recently has survived whatever the page woke from.
const FRESH_MS = 1000;

/** Reads one answer, through lost connections if it is resumable. Never rejects. */
export async function requestAnswer(getOptions: () => ConnectionOptions, request: AnswerRequest): Promise<void> {
  const { input, streamId, signal } = request;
  const batch: AIEvent[] = [];
  const decoder = createDecoder((event) => batch.push(event));
  const canResume = () => streamId && (!decoder.start || decoder.start.resumable);
  let attempt = new AbortController();
  let over = false;
  let ended = false;
  let offset = 0;
  let failures = 0;
  let heardAt = Date.now();

  function deliver() {
    const events = batch.splice(0);
    if (over || signal.aborted) return;
    for (const { type } of events) {
      ended ||= type === "end";
      over ||= type === "done" || type === "error";
    }
    request.onEvents(events);
  }

  async function read() {
    const options = getOptions();
    const posting = input !== undefined && !offset;
    const timer = streamId && setTimeout(() => attempt.abort(), SILENCE_LIMIT_MS * (failures + 1));
    const { body } = await connect(
      options,
      { signal: attempt.signal, ...(posting && { method: "POST", body: JSON.stringify(input) }) },
      {
        [STREAM_ID_HEADER]: streamId,
        [STREAM_OFFSET_HEADER]: posting ? "" : `${offset}`,
        "cache-control": request.skipCache ? "no-cache" : "",
      },
    ).finally(() => clearTimeout(timer));
    if (options.decode && body) {
      for await (const events of toBatches(options.decode(body))) {
        if (signal.aborted) return;
        for (const event of events) if (event.type !== "usage") batch.push(event);
        deliver();
      }
      decoder.complete = ended;
      return;
    }
    // Says that the connection is back, even if the model is silent.
    if (offset) deliver();
    // Reads on past `done`, so that the server can finish its hooks and the connection can be used again.
    for await (const chunk of readChunks(body, attempt.signal, () =>
      streamId ? SILENCE_LIMIT_MS : decoder.silenceMs(),
    )) {
      offset += chunk.length;
      failures = 0;
      heardAt = Date.now();
      decoder.push(chunk);
      deliver();
    }
  }

  const abort = () => attempt.abort();
  const wake = () => {
    if (canResume() && !globalThis.document?.hidden && (failures || (offset && Date.now() - heardAt > FRESH_MS)))
      abort();
  };
  const listen = (method: "addEventListener" | "removeEventListener") => {
    signal[method]("abort", abort);
    if (streamId) for (const type of ["online", "visibilitychange"]) globalThis[method]?.(type, wake);
  };

  listen("addEventListener");
  while (!signal.aborted) {
    let error: AIStreamError | undefined;
    attempt = new AbortController();
    await read().catch((thrown: unknown) => (error = toAIStreamError(thrown, "internal")));
    if (over || signal.aborted) break;
    const { resume } = getOptions();
    const retries = (typeof resume === "object" ? resume.retries : undefined) ?? 12;
    const gone = error?.status === 404 && (offset > 0 || input === undefined);
    const worthRetrying = gone
      ? !offset && failures < (request.young ? 9 : 2)
      : isPassing(error, offset > 0 || input === undefined);
    if (decoder.complete || !canResume() || !worthRetrying || failures >= retries) {
      const whole = decoder.complete && !decoder.isCut();
      batch.push(
        whole ? { type: "done", usage: null } : { type: "error", error: (!gone && error) || truncated(error) },
      );
      deliver();
      break;
    }
    request.onReconnecting();
    attempt = new AbortController();
    if (failures++ && !signal.aborted) await sleep(backoffMs(failures, 125, 15_000), attempt.signal);
  }
  listen("removeEventListener");
}

/** Whether a failure is the connection's, or else the server's last word on this answer. */
function isPassing(error: AIStreamError | undefined, following: boolean): boolean {
  // `headers` may fail for the same reason as the connection did, as a token refresh does offline.
  if (!error?.status) return !error || error.retryable || (following && error.code === "internal");
  return following ? error.status !== 410 && error.retryable : error.code === "http" && error.status > 501;
}

/** Tells the server to stop a resumable answer's model, and keeps trying for a while if it cannot be reached. */
export async function stopAnswer(options: ConnectionOptions, streamId: string): Promise<void> {
  for (let failures = 0; failures < 8; failures++) {
    try {
      return void (await connect(options, { method: "DELETE", keepalive: true }, { [STREAM_ID_HEADER]: streamId }));
    } catch (error) {
      if ((error as Partial<AIStreamError>).retryable === false) return;
      await sleep(backoffMs(failures, 250, 15_000));
    }
  }
}
