import { toHiddenError, resolveOwner } from "../../model/failures.ts";
import { digest } from "../../utils/hash.ts";
import { encodeAIStream } from "../../protocol/encode.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import { STOPPED } from "../../protocol/events.ts";
import { STREAM_ID_HEADER, STREAM_OFFSET_HEADER } from "../../protocol/frames.ts";
import type { ResumeOptions } from "../options.ts";
import { createBodyWriter } from "../body-writer.ts";
import type { ErrorReporter } from "../report.ts";
import { respondDirectly, createAnswerResponse } from "../respond.ts";
import { streamResponse } from "../responses.ts";
import { runAnswer } from "../run-answer.ts";
import type { AnswerJob } from "../types.ts";
import { followLog, unknownStream } from "./follow-log.ts";
import { createLogWriter } from "./log-writer.ts";
import { memoryStreams } from "./memory-streams.ts";
import { callStore } from "./store.ts";

type Reply = Promise<Response | AIStreamError>;

export type ResumeRoutes = {
  start<T>(job: AnswerJob<T>): Reply;
  follow(request: Request, report: ErrorReporter): Reply;
  stop(request: Request): Reply;
};

// The version of what a log holds. Logs of another version must get other keys.
const LOG_FORMAT = "v1";

export function createResumeRoutes(options: ResumeOptions): ResumeRoutes {
  const { store = memoryStreams(), ttlMs = 3_600_000, abortUnreadMs = 300_000 } = options;
  // Short enough that a waiting reader is never taken for one who has left.
  const waitMs = Math.min(2500, abortUnreadMs / 2);
  // The answers that this process writes, which it can reach sooner than the store can, and when the store is down.
  const running = new Map<string, { stop(): void; hurry(): void }>();

  async function withKey(request: Request, serve: (key: string) => Reply): Reply {
    const id = request.headers.get(STREAM_ID_HEADER) ?? "";
    if (!/^[\w-]{22,64}$/.test(id)) {
      return createError("bad_request", `\`${STREAM_ID_HEADER}\` must be 22 to 64 letters, digits, _ or -.`);
    }
    return serve(`${LOG_FORMAT}:${(await digest(await resolveOwner(options.owner, request))).slice(0, 32)}:${id}`);
  }

  function follow(key: string, offset: number, report: ErrorReporter): Reply {
    running.get(key)?.hurry();
    return followLog({ store, key, offset, waitMs, report });
  }

  function write<T>(key: string, job: AnswerJob<T>): Reply {
    const controller = new AbortController();
    let stop!: () => void;
    // Through a promise, since in a Worker one request may not abort another's signal.
    void new Promise<void>((resolve) => (stop = resolve)).then(() => controller.abort());
    const bodyWriter = createBodyWriter(() => log.hurry());
    const isReadDirectly = () => bodyWriter.isReaderCaughtUp() && !job.request.signal.aborted;
    const log = createLogWriter({ store, key, ttlMs, abortUnreadMs, report: job.report, isReadDirectly, stop });
    running.set(key, { stop, hurry: () => log.hurry() });
    const run = runAnswer(job, controller, {
      format: "v2",
      resumable: true,
      write(bytes) {
        log.write(bytes);
        // A copy, as some runtimes take over the buffer of a chunk. A slow reader does not hold the model up.
        void bodyWriter.write(bytes.slice());
        return undefined;
      },
    });
    const work = run.finished.then(async () => {
      running.delete(key);
      bodyWriter.close();
      await log.end();
    });
    job.waitUntil(work);
    return createAnswerResponse(run, bodyWriter, "v2");
  }

  async function start<T>(key: string, job: AnswerJob<T>): Reply {
    if (running.has(key)) return follow(key, 0, job.report);
    const state = await callStore(() => store.create(key, ttlMs)).catch((thrown: unknown) =>
      job.report(toHiddenError(thrown)),
    );
    if (state === "created") return write(key, job);
    if (state === "exists") return follow(key, 0, job.report);
    if (state !== "stopped") return respondDirectly(job, "v2");
    return streamResponse(
      encodeAIStream([{ type: "start" }, { type: "end", reason: STOPPED }, { type: "done", usage: null }]),
      "v2",
    );
  }

  return {
    start: (job) => withKey(job.request, (key) => start(key, job)),
    follow: (request, report) =>
      withKey(request, async (key) => {
        const offset = request.headers.get(STREAM_OFFSET_HEADER) ?? "0";
        if (/^\d{1,13}$/.test(offset)) return follow(key, +offset, report);
        return createError("bad_request", `\`${STREAM_OFFSET_HEADER}\` must be a count of bytes.`);
      }),
    stop: (request) =>
      withKey(request, async (key) => {
        const local = running.get(key);
        local?.stop();
        return local || (await callStore(() => store.stop(key)))
          ? new Response(null, { status: 204 })
          : unknownStream();
      }),
  };
}
