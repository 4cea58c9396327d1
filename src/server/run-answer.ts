import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { Outcome } from "../message/types.ts";
import { createAbortRace, release } from "../models/abort.ts";
import { callHook, hiddenFailure, modelFailure } from "../models/failures.ts";
import { openModel } from "../models/model.ts";
import type { Batch } from "../protocol/batches.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { createAnswerWriter, type Destination } from "./answer-writer.ts";
import type { AIStreamServerOptions } from "./options.ts";
import type { Report } from "./report.ts";

export type Job<T> = { options: AIStreamServerOptions<T>; input: T; request: Request; report: Report };

export type Run = {
  /** Resolves when the response can start, or with the failure that came before then. */
  opened: Promise<AIStreamError | void>;
  /** Resolves when all is written and the hooks have run. Never rejects. */
  finished: Promise<void>;
};

/** Runs the model for one answer, from its call to `onFinish`. Aborting `controller` stops it. */
export function runAnswer<T>(job: Job<T>, controller: AbortController, destination: Destination): Run {
  const { options, input, request, report } = job;
  const { onFetch, onUsage, onFinish } = options;
  const { signal } = controller;
  const race = createAbortRace(signal);
  const writer = createAnswerWriter(destination, options.pingIntervalMs);
  // Only for `onFinish`: without it, the server keeps nothing of an answer.
  const builder = onFinish && createAnswerBuilder();
  let batches: AsyncIterator<Batch> | undefined;
  let usage: CompletionUsage | null = null;
  let ended = false;
  let callsForApp = false;
  let refuse: (error: AIStreamError) => void;
  const refused = new Promise<AIStreamError>((resolve) => (refuse = resolve));

  function send(event: AIEvent) {
    writer.add(event);
    builder?.apply(event);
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
        callsForApp = event.type !== "step" && (callsForApp || (event.type === "tool-start" && !event.server));
        send(event);
      }
    }
    return false;
  }

  async function pump(): Promise<Outcome> {
    if (signal.aborted) return "stopped";
    batches = (await race(openModel(onFetch, input, signal, { request })))?.[Symbol.asyncIterator]();
    while (batches && !signal.aborted) {
      const full = writer.flush();
      if (full) await race(full);
      const next = await race(batches.next());
      if (next && (next.done || take(next.value))) return "done";
    }
    return "stopped";
  }

  async function fail(failure: AIStreamError): Promise<Outcome> {
    const error = await report(failure);
    if (!batches) refuse(error);
    send({ type: "error", error });
    void writer.flush();
    return "error";
  }

  async function conclude(status: Outcome): Promise<Outcome> {
    // After an error too: tools may still be running, or the provider still sending.
    if (status === "error") controller.abort();
    release(batches);
    if (status === "done" && !ended) send({ type: "end", reason: callsForApp ? "tool_calls" : "stop" });
    if (status === "stopped") writer.add({ type: "end", reason: STOPPED });
    void writer.flush();
    try {
      if (usage) await callHook(() => onUsage?.(usage!, input));
    } catch (thrown) {
      if (status === "done") return fail(hiddenFailure(thrown));
      await report(hiddenFailure(thrown));
    }
    if (status === "done") send({ type: "done", usage });
    if (status === "stopped") {
      builder?.cancel();
      writer.add({ type: "done", usage });
    }
    void writer.flush();
    return status;
  }

  async function run() {
    const outcome = await pump().catch((thrown: unknown) => (signal.aborted ? "stopped" : fail(modelFailure(thrown))));
    const status = await conclude(outcome).catch((thrown: unknown) => fail(hiddenFailure(thrown)));
    writer.stopPings();
    try {
      if (builder) await onFinish?.({ answer: { ...builder.answer(), usage }, input, request, status });
    } catch (thrown) {
      await report(hiddenFailure(thrown));
    }
  }

  return { opened: Promise.race([refused, writer.started]), finished: run() };
}
