import { toBatches } from "../protocol/batches.ts";
import { readChunks } from "../protocol/bytes.ts";
import { createDecoder } from "../protocol/decoder.ts";
import { toAIStreamError, createTruncatedError, type AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { SILENCE_LIMIT_MS, STREAM_ID_HEADER, STREAM_OFFSET_HEADER } from "../protocol/frames.ts";
import { getBackoffMs } from "../utils/backoff.ts";
import { sleep } from "../utils/sleep.ts";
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
  /** The error that follows is the connection's, and not the server's last word. The answer may still be running. */
  onLost(resumable: boolean): void;
};

/** One way to the answer's bytes, through as many connections as it takes, one after another. */
type Line = { attempt: AbortController; position: number; failures: number };

// A connection that spoke this recently has survived whatever the page woke from.
const FRESH_MS = 1000;
// How long the first line has to catch up with a spare one, before it is taken for dead.
const CATCH_UP_MS = 1000;

/** Reads one answer, through lost connections if it is resumable. */
export function requestAnswer(getOptions: () => ConnectionOptions, request: AnswerRequest): void {
  const { input, streamId, signal } = request;
  const batch: AIEvent[] = [];
  const decoder = createDecoder((event) => batch.push(event));
  const canResume = () => !!streamId && (!decoder.start || !!decoder.start.resumable);
  // The oldest first. A spare one is opened when the page wakes in a silence.
  const lines: Line[] = [];
  let offset = 0;
  let heardAt = Date.now();
  let progress: "open" | "ended" | "over" = "open";

  function deliver() {
    const events = batch.splice(0);
    if (progress === "over" || signal.aborted) return;
    for (const { type } of events) {
      if (type === "end" && progress === "open") progress = "ended";
      if (type === "done" || type === "error") progress = "over";
    }
    request.onEvents(events);
  }

  function close(line: Line | undefined) {
    if (!line || !lines.includes(line)) return;
    lines.splice(lines.indexOf(line), 1);
    line.attempt.abort();
    if (!lines.length) listen("removeEventListener");
  }

  function take(line: Line, chunk: Uint8Array) {
    const fresh = chunk.subarray(offset - line.position);
    const [first, spare] = lines;
    line.position += chunk.length;
    line.failures = 0;
    // On some hosts the answer lives only as long as the first connection, so a spare must outrun it to replace it.
    if (line === first) close(spare);
    else if (first?.position === offset) setTimeout(() => lines.includes(line) && close(first), CATCH_UP_MS);
    offset += fresh.length;
    heardAt = Date.now();
    decoder.push(fresh);
    deliver();
  }

  async function read(line: Line) {
    const options = getOptions();
    const { attempt } = line;
    const posting = input !== undefined && !offset;
    const timer = streamId && setTimeout(() => attempt.abort(), SILENCE_LIMIT_MS * (line.failures + 1));
    line.position = offset;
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
      decoder.complete = progress !== "open";
      return;
    }
    // Says that the connection is back, even if the model is silent.
    if (offset) deliver();
    const silenceMs = () => (streamId ? SILENCE_LIMIT_MS : decoder.silenceMs());
    // Reads on past `done`, so that the server can finish its hooks and the connection can be used again.
    for await (const chunk of readChunks(body, attempt.signal, silenceMs)) take(line, chunk);
  }

  /** Whether to connect again. If not, and no other line is left, this ends the answer. */
  function goesOn({ failures }: Line, error: AIStreamError | undefined): boolean {
    const { resume } = getOptions();
    const retries = (typeof resume === "object" ? resume.retries : undefined) ?? 12;
    const following = offset > 0 || input === undefined;
    const gone = following && error?.status === 404;
    const passing = gone ? !offset && failures < (request.young ? 9 : 2) : isPassing(error, following);
    if (!decoder.complete && canResume() && passing && failures < retries) return true;
    if (lines.length > 1) return false;

    if (decoder.complete && !decoder.isCut()) batch.push({ type: "done", usage: null });
    else {
      if (!gone && (passing || (following && error?.code === "unauthorized"))) request.onLost(canResume());
      batch.push({ type: "error", error: (!gone && error) || createTruncatedError(error) });
    }
    deliver();
    return false;
  }

  async function open() {
    const line: Line = { attempt: new AbortController(), position: 0, failures: 0 };
    lines.push(line);
    while (lines.includes(line)) {
      let error: AIStreamError | undefined;
      line.attempt = new AbortController();
      await read(line).catch((thrown: unknown) => (error = toAIStreamError(thrown, "internal")));
      if (progress === "over") return closeAll();
      const hasSpare = line === lines[0] && lines.length > 1;
      if (!lines.includes(line) || hasSpare || !goesOn(line, error)) return close(line);
      line.attempt.abort();
      line.attempt = new AbortController();
      request.onReconnecting();
      if (line.failures++) await sleep(getBackoffMs(line.failures, 125, 15_000), line.attempt.signal);
    }
  }

  function wake() {
    if (!canResume() || globalThis.document?.hidden) return;
    const last = lines.at(-1);
    if (last?.failures) last.attempt.abort();
    else if (offset && Date.now() - heardAt > FRESH_MS) {
      heardAt = Date.now();
      close(lines[1]);
      void open();
    }
  }

  function closeAll() {
    [...lines].forEach(close);
  }

  function listen(method: "addEventListener" | "removeEventListener") {
    signal[method]("abort", closeAll);
    if (streamId) for (const type of ["online", "visibilitychange"]) globalThis[method]?.(type, wake);
  }

  if (signal.aborted) return;
  listen("addEventListener");
  void open();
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
      await sleep(getBackoffMs(failures, 250, 15_000));
    }
  }
}
