import { toHiddenError, resolveOwner } from "../../model/failures.ts";
import { encodeAIStream } from "../../protocol/encode.ts";
import { createError } from "../../protocol/error.ts";
import { STOPPED } from "../../protocol/events.ts";
import { STREAM_ID_HEADER, STREAM_OFFSET_HEADER } from "../../protocol/frames.ts";
import { digest } from "../../utils/hash.ts";
import { createBodyWriter } from "../body-writer.ts";
import type { ResumeOptions } from "../options.ts";
import type { ErrorReporter } from "../report.ts";
import { createAnswerResponse, respondDirectly } from "../respond.ts";
import { streamResponse } from "../responses.ts";
import { runAnswer } from "../run-answer.ts";
import type { AnswerJob, RouteResult } from "../types.ts";
import { createUnknownStreamError, followLog } from "./follow-log.ts";
import { LogWriter } from "./log-writer.ts";
import { memoryStreams } from "./memory-streams.ts";
import { callStore } from "./store.ts";

export type ResumeRoutes = {
  /** Handles a POST: starts the answer, or follows it if an earlier POST with the same stream id has started it. */
  start<T>(job: AnswerJob<T>): Promise<RouteResult>;
  /** Handles a GET: streams an answer from the byte offset that the client has reached. */
  follow(request: Request, report: ErrorReporter): Promise<RouteResult>;
  /** Handles a DELETE: stops an answer. */
  stop(request: Request): Promise<RouteResult>;
};

// The version of the bytes in a log. It is part of the key, so that a server never reads a log of another version.
const LOG_FORMAT = "v1";
const OWNER_HASH_LENGTH = 32;
const STREAM_ID_PATTERN = /^[\w-]{22,64}$/;
const OFFSET_PATTERN = /^\d{1,13}$/;
const MAX_READ_WAIT_MS = 2500;

/** Returns a function that aborts through a promise, since in a Worker one request may not abort another's signal. */
function createCrossRequestAbort(controller: AbortController): () => void {
  let resolveRequested: () => void;
  const requested = new Promise<void>((resolve) => {
    resolveRequested = resolve;
  });
  void requested.then(() => controller.abort());
  return () => resolveRequested();
}

/** The response to a POST whose DELETE arrived first: an empty answer that ends as stopped. */
function createStoppedResponse(): Response {
  const body = encodeAIStream([{ type: "start" }, { type: "end", reason: STOPPED }, { type: "done", usage: null }]);
  return streamResponse(body, "v2");
}

/**
 * Creates the routes of the `resume` option. A resumable answer keeps running when its client disconnects, and its
 * bytes are copied to a log in the stream store, under an id that the client chose.
 */
export function createResumeRoutes(options: ResumeOptions): ResumeRoutes {
  const { store = memoryStreams(), ttlMs = 3_600_000, abortUnreadMs = 300_000 } = options;
  // A read must return often enough that a waiting client is never mistaken for one that has disconnected.
  const waitMs = Math.min(MAX_READ_WAIT_MS, abortUnreadMs / 2);
  // The answers that this process is writing. Reaching them directly is faster, and works while the store is down.
  const localAnswers = new Map<string, { stop(): void; logWriter: LogWriter }>();

  /** Calls `handle` with the key of the request's log. The key includes the owner, which isolates users' answers. */
  async function withLogKey(request: Request, handle: (key: string) => Promise<RouteResult>): Promise<RouteResult> {
    const streamId = request.headers.get(STREAM_ID_HEADER);
    if (streamId === null || !STREAM_ID_PATTERN.test(streamId)) {
      return createError("bad_request", `\`${STREAM_ID_HEADER}\` must be 22 to 64 letters, digits, _ or -.`);
    }
    const owner = await resolveOwner(options.owner, request);
    const ownerHash = await digest(owner);
    return handle(`${LOG_FORMAT}:${ownerHash.slice(0, OWNER_HASH_LENGTH)}:${streamId}`);
  }

  function followAnswer(key: string, offset: number, report: ErrorReporter): Promise<RouteResult> {
    localAnswers.get(key)?.logWriter.expectReader();
    return followLog({ store, key, offset, waitMs, report });
  }

  /** Runs the model, and writes its answer both to the POST's response and to the log. */
  function writeAnswer<T>(key: string, job: AnswerJob<T>): Promise<RouteResult> {
    const stopController = new AbortController();
    const stop = createCrossRequestAbort(stopController);
    // A client that disconnects is likely to reconnect and read the log.
    const bodyWriter = createBodyWriter(() => logWriter.expectReader());
    const isReadDirectly = () => bodyWriter.isReaderCaughtUp() && !job.request.signal.aborted;
    const logWriter = new LogWriter({ store, key, ttlMs, abortUnreadMs, report: job.report, isReadDirectly, stop });
    localAnswers.set(key, { stop, logWriter });

    const run = runAnswer(job, stopController, {
      format: "v2",
      resumable: true,
      write(bytes) {
        logWriter.write(bytes);
        // The response gets a copy, because some runtimes detach a chunk's buffer. Backpressure is ignored, so that
        // a slow client does not hold up the model.
        void bodyWriter.write(bytes.slice());
        return undefined;
      },
    });
    const logFinished = run.finished.then(() => {
      localAnswers.delete(key);
      bodyWriter.close();
      return logWriter.end();
    });
    job.waitUntil(logFinished);
    return createAnswerResponse(run, bodyWriter, "v2");
  }

  async function handlePost<T>(key: string, job: AnswerJob<T>): Promise<RouteResult> {
    if (localAnswers.has(key)) return followAnswer(key, 0, job.report);
    const result = await callStore(() => store.create(key, ttlMs)).catch((thrown: unknown) =>
      job.report(toHiddenError(thrown)),
    );
    if (result === "created") return writeAnswer(key, job);
    if (result === "exists") return followAnswer(key, 0, job.report);
    if (result === "stopped") return createStoppedResponse();
    // The store has failed. The client still gets its answer, but cannot resume it.
    return respondDirectly(job, "v2");
  }

  async function handleGet(key: string, request: Request, report: ErrorReporter): Promise<RouteResult> {
    const offset = request.headers.get(STREAM_OFFSET_HEADER) ?? "0";
    if (!OFFSET_PATTERN.test(offset)) {
      return createError("bad_request", `\`${STREAM_OFFSET_HEADER}\` must be a count of bytes.`);
    }
    return followAnswer(key, Number(offset), report);
  }

  async function handleDelete(key: string): Promise<RouteResult> {
    const localAnswer = localAnswers.get(key);
    if (localAnswer) {
      localAnswer.stop();
    } else {
      const logExists = await callStore(() => store.stop(key));
      if (!logExists) return createUnknownStreamError();
    }
    return new Response(null, { status: 204 });
  }

  return {
    start: (job) => withLogKey(job.request, (key) => handlePost(key, job)),
    follow: (request, report) => withLogKey(request, (key) => handleGet(key, request, report)),
    stop: (request) => withLogKey(request, handleDelete),
  };
}
