import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { Outcome } from "../message/types.ts";
import { withHooks } from "../model/call-hooks.ts";
import { toHiddenError, toModelError } from "../model/failures.ts";
import { openModel, type Model } from "../model/model.ts";
import type { Batch } from "../protocol/batches.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { closeIterator } from "../utils/abort.ts";
import { TIMED_OUT, raceTimeout } from "../utils/timeout.ts";
import { createAnswerWriter, type AnswerDestination, type AnswerWriter } from "./answer-writer.ts";
import type { Recorder } from "./history/recorder.ts";
import type { ServerOptions } from "./options.ts";
import type { AnswerJob, AnswerRun, StartHistoryTurn } from "./types.ts";

// How long these hooks may delay the end of an answer. After that they continue in the background.
const ON_USAGE_TIMEOUT_MS = 5000;
const ON_FINISH_TIMEOUT_MS = 10_000;

/**
 * Runs one answer on the server: saves the question if `history` is on, calls the model, writes its events to
 * `destination`, and then calls `onUsage` and `onFinish`. Abort `stopController` to stop the answer.
 */
export function runAnswer<T>(
  job: AnswerJob<T>,
  stopController: AbortController,
  destination: AnswerDestination,
): AnswerRun {
  return new AnswerRunner(job, stopController, destination).start();
}

class AnswerRunner<T> {
  readonly #job: AnswerJob<T>;
  readonly #stopController: AbortController;
  /** Aborts the model after a stop, and also after an error. */
  readonly #modelController = new AbortController();
  readonly #isResumable: boolean;
  readonly #writer: AnswerWriter;
  /** Collects the answer for `onFinish`. Without that hook, the server keeps no copy of the answer. */
  readonly #builder: ReturnType<typeof createAnswerBuilder> | undefined;

  #model: Model<T>;
  #input: T;
  #hooks: Pick<ServerOptions<T>, "onUsage" | "onFinish">;
  /** Saves the answer to its chat, if `history` is on. */
  #recorder: Recorder | undefined;
  /** The model's events. Undefined until the model has accepted the request. */
  #batches: AsyncIterator<Batch> | undefined;
  #usage: CompletionUsage | null = null;
  /** A copy of the stop signal's `aborted`, which in Node is too slow to read for every delta. */
  #isStopped = false;
  #hasSentEnd = false;
  /** The ids of the current step's tool calls that have no result, and that the client must run. */
  readonly #clientToolCalls = new Set<string>();
  #resolveEarlyError: ((error: AIStreamError) => void) | undefined;

  constructor(job: AnswerJob<T>, stopController: AbortController, destination: AnswerDestination) {
    const { model, onUsage, onFinish, pingIntervalMs } = job.options;
    this.#job = job;
    this.#stopController = stopController;
    this.#isResumable = destination.resumable === true;
    this.#writer = createAnswerWriter(destination, pingIntervalMs);
    this.#builder = onFinish ? createAnswerBuilder() : undefined;
    this.#model = model;
    this.#input = job.input;
    this.#hooks = { onUsage, onFinish };
  }

  start(): AnswerRun {
    const earlyError = new Promise<AIStreamError>((resolve) => {
      this.#resolveEarlyError = resolve;
    });
    return { opened: Promise.race([earlyError, this.#writer.started]), finished: this.#run() };
  }

  async #run(): Promise<void> {
    const outcome = await this.#streamAnswer().catch((thrown: unknown) => this.#fail(toModelError(thrown)));
    const status = await this.#finish(outcome).catch((thrown: unknown) => this.#fail(toHiddenError(thrown)));
    this.#writer.stopPings();
    await this.#callOnFinish(status).catch((thrown: unknown) => this.#job.report(toHiddenError(thrown)));
  }

  async #streamAnswer(): Promise<Outcome> {
    // The question is saved even after a stop, so that it is not lost if the user closes the tab right after sending.
    if (this.#job.startHistoryTurn) await this.#saveQuestion(this.#job.startHistoryTurn);
    this.#writer.begin();
    return this.#readModelUntilStopped();
  }

  async #saveQuestion(startHistoryTurn: StartHistoryTurn): Promise<void> {
    const streamId = this.#isResumable ? this.#job.request.headers.get(STREAM_ID_HEADER) : null;
    const record = await startHistoryTurn({
      streamId: streamId ?? undefined,
      stop: () => this.#stopController.abort(),
    });
    this.#writer.begin(record.receipt);
    if ("replay" in record) {
      this.#model = record.replay;
      // The request that first produced this answer calls the hooks.
      this.#hooks = {};
    } else {
      // The recorder is set first, so that a failure to read the conversation is stored as the answer's error.
      this.#recorder = record.recorder;
      const call = await record.prepareCall(this.#model);
      this.#input = call.input as T;
      this.#model = call.model;
    }
  }

  /** Resolves as soon as the answer is stopped, without waiting for the model, which may ignore its signal. */
  #readModelUntilStopped(): Promise<Outcome> {
    const { signal } = this.#stopController;
    if (signal.aborted) return Promise.resolve("stopped");
    return new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => {
        this.#isStopped = true;
        resolve("stopped");
        this.#modelController.abort(signal.reason);
      });
      this.#readModel().then(resolve, reject);
    });
  }

  async #readModel(): Promise<Outcome> {
    const { request, report, background } = this.#job;
    const context = withHooks({ request }, { report, keepAlive: background.add });
    const stream = await openModel(this.#model, this.#input, this.#modelController.signal, context);
    const batches = stream[Symbol.asyncIterator]();
    if (this.#stopController.signal.aborted) closeIterator(batches);
    this.#batches = batches;

    while (!this.#isStopped) {
      // These two are awaited only when there is a promise, because this loop runs for every delta.
      const backpressure = this.#writer.flush();
      if (backpressure) await backpressure;
      const pendingSave = this.#recorder?.waitForToolCalls();
      if (pendingSave) await pendingSave;
      if (this.#isStopped) break;

      const next = await batches.next();
      if (this.#isStopped) break;
      if (next.done) return "done";
      if (this.#handleBatch(next.value) === "done") return "done";
    }
    return "stopped";
  }

  /** Forwards the model's events, except `start`, `usage` and `done`: the server writes its own `start` and `done`. */
  #handleBatch(batch: Batch): "done" | "continue" {
    for (const event of batch) {
      switch (event.type) {
        case "text":
          this.#send(event);
          break;
        case "start":
          break;
        case "error":
          throw event.error;
        case "usage":
          this.#usage = event.usage ?? this.#usage;
          break;
        case "done":
          this.#usage = event.usage ?? this.#usage;
          return "done";
        default:
          this.#trackFinishReason(event);
          this.#send(event);
      }
    }
    return "continue";
  }

  /** Records what `#finish` needs to choose a finish reason, in case the model sends no `end` event. */
  #trackFinishReason(event: AIEvent): void {
    if (event.type === "end") this.#hasSentEnd = true;
    else if (event.type === "step") this.#clientToolCalls.clear();
    else if (event.type === "tool-start" && !event.server) this.#clientToolCalls.add(event.id);
    else if (event.type === "tool-result") this.#clientToolCalls.delete(event.id);
  }

  #send(event: AIEvent): void {
    this.#writer.add(event);
    this.#builder?.apply(event);
    this.#recorder?.add(event);
  }

  /** Reports an error to the app, saves it with the answer, and sends it to the client. */
  async #fail(failure: AIStreamError): Promise<Outcome> {
    // Tools may still be running, or the provider may still be sending.
    this.#modelController.abort();
    const error = await this.#job.report(failure);
    if (this.#recorder) {
      this.#recorder.add({ type: "error", error });
      await this.#recorder.end("error", this.#usage);
    }
    if (!this.#batches) this.#resolveEarlyError?.(error);
    this.#send({ type: "error", error });
    void this.#writer.flush();
    return "error";
  }

  /** Sends `end`, calls `onUsage`, saves the answer and sends `done`. Returns the answer's final status. */
  async #finish(outcome: Outcome): Promise<Outcome> {
    closeIterator(this.#batches);
    if (outcome === "stopped") {
      this.#writer.add({ type: "end", reason: STOPPED });
    } else if (outcome === "done" && !this.#hasSentEnd) {
      this.#send({ type: "end", reason: this.#clientToolCalls.size > 0 ? "tool_calls" : "stop" });
    }
    void this.#writer.flush();

    const { onUsage } = this.#hooks;
    const usage = this.#usage;
    try {
      if (usage && onUsage) await this.#waitForHook("onUsage", ON_USAGE_TIMEOUT_MS, () => onUsage(usage, this.#input));
    } catch (thrown) {
      if (outcome === "done") return this.#fail(toHiddenError(thrown));
      void this.#job.report(toHiddenError(thrown));
    }

    // The answer is saved before `done` is sent, so that the client's next request finds it stored.
    if (this.#recorder) await this.#recorder.end(outcome, usage);
    if (outcome === "done") {
      this.#send({ type: "done", usage });
    } else if (outcome === "stopped") {
      this.#builder?.cancel();
      this.#writer.add({ type: "done", usage });
    }
    void this.#writer.flush();
    return outcome;
  }

  async #callOnFinish(status: Outcome): Promise<void> {
    const { onFinish } = this.#hooks;
    if (!onFinish || !this.#builder) return;
    const answer = { ...this.#builder.answer(), usage: this.#usage };
    const result = { answer, input: this.#input, request: this.#job.request, status };
    await this.#waitForHook("onFinish", ON_FINISH_TIMEOUT_MS, () => onFinish(result));
  }

  /** Calls a hook and waits up to `timeoutMs`. An error within that time is thrown, and a later one is reported. */
  async #waitForHook(name: string, timeoutMs: number, hook: () => unknown): Promise<void> {
    const { report, background } = this.#job;
    const { signal } = this.#stopController;
    const hookCall = Promise.resolve(hook());
    background.add(hookCall);
    const result = await raceTimeout(hookCall, timeoutMs, signal);
    if (result !== TIMED_OUT) return;

    background.add(hookCall.catch((thrown: unknown) => report(toHiddenError(thrown))));
    // A stop shortens the wait, so a timeout after a stop does not mean that the hook is slow.
    if (!signal.aborted) void report(toHiddenError(new Error(`${name} did not finish within ${timeoutMs} ms.`)));
  }
}
