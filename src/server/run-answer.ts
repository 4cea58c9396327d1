import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { Outcome } from "../message/types.ts";
import { closeIterator } from "../utils/abort.ts";
import { withHooks } from "../model/call-hooks.ts";
import { TIMED_OUT, raceTimeout } from "../utils/timeout.ts";
import { toHiddenError, toModelError } from "../model/failures.ts";
import { openModel, type Model } from "../model/model.ts";
import type { Batch } from "../protocol/batches.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { STOPPED, type AIEvent, type CompletionUsage, type SaveAck } from "../protocol/events.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { createAnswerWriter, type AnswerDestination } from "./answer-writer.ts";
import type { BackgroundTasks } from "./background.ts";
import type { Recorder } from "./history/recorder.ts";
import type { ServerOptions } from "./options.ts";
import type { ErrorReporter } from "./report.ts";

/** One request, as the routes see it. */
export type RequestContext = {
  request: Request;
  report: ErrorReporter;
  background: BackgroundTasks;
  waitUntil: (work: Promise<void>) => void;
};

/** Stores a turn's question. Gives the model's whole input and the answer's recorder, or what answers in the model's place. */
export type OpenRecord = (run: {
  streamId: string | undefined;
  stop: () => void;
}) => Promise<{ receipt: SaveAck } & ({ input: unknown; recorder: Recorder } | { replay: Model<unknown> })>;

export type AnswerJob<T> = RequestContext & { options: ServerOptions<T>; input: T; openRecord?: OpenRecord };

export type AnswerRun = {
  /** Resolves when the response can start, or with the failure that came before then. */
  opened: Promise<AIStreamError | void>;
  /** Resolves when all is written, and the hooks have run or had their time. Never rejects. */
  finished: Promise<void>;
};

// How long these hooks may hold back the end of an answer. They go on after that, in the background.
const ON_USAGE_WAIT_MS = 5000;
const ON_FINISH_WAIT_MS = 10_000;

/** Runs the model for one answer, from its call to `onFinish`. Aborting `stopper` stops it. */
export function runAnswer<T>(job: AnswerJob<T>, stopper: AbortController, destination: AnswerDestination): AnswerRun {
  const { options, request, report, background } = job;
  const stop = stopper.signal;
  let { input } = job;
  let { model: onFetch, onUsage, onFinish } = options;
  let recorder: Recorder | undefined;
  const model = new AbortController();
  const writer = createAnswerWriter(destination, options.pingIntervalMs);
  // Only for `onFinish`: without it, the server keeps nothing of an answer.
  const builder = onFinish && createAnswerBuilder();
  const context = withHooks({ request }, { report: (error) => void report(error), keepAlive: background.add });
  let batches: AsyncIterator<Batch> | undefined;
  let usage: CompletionUsage | null = null;
  // A copy of `stop.aborted`, which is slow to read in Node.
  let stopped = false;
  let ended = false;
  const callsForApp = new Set<string>();
  let refuse: (error: AIStreamError) => void;
  const refused = new Promise<AIStreamError>((resolve) => (refuse = resolve));

  function send(event: AIEvent) {
    writer.add(event);
    builder?.apply(event);
    recorder?.add(event);
  }

  async function openRecord(open: OpenRecord) {
    const streamId = destination.resumable ? request.headers.get(STREAM_ID_HEADER)! : undefined;
    const record = await open({ streamId, stop: () => stopper.abort() });
    writer.begin(record.receipt);
    // The hooks have heard of an answer that is only replayed.
    if ("replay" in record) [onFetch, onUsage, onFinish] = [record.replay, undefined, undefined];
    else [input, recorder] = [record.input as T, record.recorder];
  }

  /** Returns whether the model is done. */
  function take(batch: Batch): boolean {
    for (const event of batch) {
      if (event.type === "text") send(event);
      else if (event.type === "error") throw event.error;
      else if (event.type === "usage" || event.type === "done") {
        usage = event.usage ?? usage;
        if (event.type === "done") return true;
      } else if (event.type !== "start") {
        ended ||= event.type === "end";
        if (event.type === "step") callsForApp.clear();
        else if (event.type === "tool-start" && !event.server) callsForApp.add(event.id);
        else if (event.type === "tool-result") callsForApp.delete(event.id);
        send(event);
      }
    }
    return false;
  }

  async function pump(): Promise<Outcome> {
    const opened = (await openModel(onFetch, input, model.signal, context))[Symbol.asyncIterator]();
    if (stop.aborted) closeIterator(opened);
    batches = opened;
    while (!stopped) {
      const full = writer.flush();
      if (full) await full;
      const storing = recorder?.hold();
      if (storing) await storing;
      if (stopped) break;
      const next = await opened.next();
      if (!stopped && (next.done || take(next.value))) return "done";
    }
    return "stopped";
  }

  /** A model may ignore its signal, so a stop does not wait for the pump. */
  function pumpUntilStopped(): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      if (stop.aborted) return resolve("stopped");
      stop.addEventListener("abort", () => {
        stopped = true;
        resolve("stopped");
        model.abort(stop.reason);
      });
      pump().then(resolve, reject);
    });
  }

  async function fail(failure: AIStreamError): Promise<Outcome> {
    // Tools may still be running, or the provider still sending.
    model.abort();
    const error = await report(failure);
    recorder?.add({ type: "error", error });
    if (recorder) await recorder.end("error", usage);
    if (!batches) refuse(error);
    send({ type: "error", error });
    void writer.flush();
    return "error";
  }

  /** Waits a while for a hook. Its failure is thrown if it comes in that time, and is reported if it comes later. */
  async function callLateHook(name: string, ms: number, hook: () => unknown) {
    const work = (async () => hook())();
    background.add(work);
    if ((await raceTimeout(work, ms, stop)) !== TIMED_OUT) return;
    background.add(work.catch((thrown: unknown) => report(toHiddenError(thrown))));
    if (!stop.aborted) void report(toHiddenError(new Error(`${name} did not finish within ${ms} ms.`)));
  }

  async function conclude(status: Outcome): Promise<Outcome> {
    closeIterator(batches);
    if (status === "done" && !ended) send({ type: "end", reason: callsForApp.size ? "tool_calls" : "stop" });
    if (status === "stopped") writer.add({ type: "end", reason: STOPPED });
    void writer.flush();
    try {
      if (usage && onUsage) await callLateHook("onUsage", ON_USAGE_WAIT_MS, () => onUsage!(usage!, input));
    } catch (thrown) {
      if (status === "done") return fail(toHiddenError(thrown));
      void report(toHiddenError(thrown));
    }
    // Before `done`, so that whatever the browser does next finds the answer stored.
    if (recorder) await recorder.end(status, usage);
    if (status === "done") send({ type: "done", usage });
    if (status === "stopped") {
      builder?.cancel();
      writer.add({ type: "done", usage });
    }
    void writer.flush();
    return status;
  }

  async function answer(): Promise<Outcome> {
    // Even after a stop, so that a tab which is closed at once leaves its question.
    if (job.openRecord) await openRecord(job.openRecord);
    writer.begin();
    return pumpUntilStopped();
  }

  async function run() {
    const outcome = await answer().catch((thrown: unknown) => fail(toModelError(thrown)));
    const status = await conclude(outcome).catch((thrown: unknown) => fail(toHiddenError(thrown)));
    writer.stopPings();
    if (!builder || !onFinish) return;
    await callLateHook("onFinish", ON_FINISH_WAIT_MS, () =>
      onFinish!({ answer: { ...builder.answer(), usage }, input, request, status }),
    ).catch((thrown: unknown) => report(toHiddenError(thrown)));
  }

  return { opened: Promise.race([refused, writer.started]), finished: run() };
}
