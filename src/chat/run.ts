import type { ConnectionOptions } from "../client/connect.ts";
import { requestAnswer, stopAnswer } from "../client/request-answer.ts";
import type { AnswerBuilder } from "../message/answer-builder.ts";
import type { BackendTurn } from "../message/backend.ts";
import type { Outcome } from "../message/types.ts";
import { toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import { STOPPED, type AIEvent } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import { callSafely } from "../utils/listeners.ts";

/** What `useAIStream` and `useChat` both take. Each option is read when it is used. */
export type RunOptions = ConnectionOptions & {
  /** The least time between two renders while deltas come. Default 33. */
  throttleMs?: number | undefined;
  /** Hears every event as it arrives. */
  onEvent?: ((event: AIEvent) => void) | undefined;
  onError?: ((error: AIStreamError) => void) | undefined;
};

export type RunStatus = "connecting" | "streaming" | "reconnecting";

/** One request and its answer. Nothing is heard of it after `onEnd`. */
export type Run = {
  status: RunStatus;
  /** The request has gone out. */
  sent?: boolean;
  /** It failed for its connection, and the server may not have. */
  lost?: "resumable" | "for good";
  stop(): void;
};

type RunPlan = {
  builder: AnswerBuilder;
  /** Without it, the run follows the answer under `streamId`. */
  getInput?: () => unknown;
  chat?: BackendTurn["chat"];
  streamId?: string;
  skipCache?: boolean;
  young?: boolean;
  beforeEvent?(event: AIEvent): void;
  /** `urgent` for a new status and for the first delta. */
  onChange(urgent: boolean): void;
  onEnd(outcome: Outcome): void;
};

export function newStreamId({ resume, decode, backend }: ConnectionOptions): string | undefined {
  return resume && !decode && !backend ? createRandomId() : undefined;
}

export function startRun(getOptions: () => RunOptions, plan: RunPlan): Run {
  const { builder, streamId, getInput } = plan;
  const controller = new AbortController();
  const { signal } = controller;
  let over = false;
  let heardDelta = false;
  let outcome: Outcome = "done";

  function end() {
    over = true;
    plan.onEnd(outcome);
  }

  function onEvents(events: AIEvent[]) {
    let urgent = run.status !== "streaming";
    let last = false;
    run.status = "streaming";
    for (const event of events) {
      if (over) return;
      plan.beforeEvent?.(event);
      if (event.type === "end" && event.reason === STOPPED) {
        outcome = "stopped";
        builder.cancel();
      } else builder.apply(event);
      if (!heardDelta && "delta" in event) urgent = heardDelta = true;
      if (event.type === "error") outcome = "error";
      last ||= event.type === "error" || event.type === "done";
      callSafely(getOptions().onEvent, event);
    }
    if (over) return;
    if (last) end();
    else if (urgent || events.length) plan.onChange(urgent);
  }

  function onReconnecting() {
    run.status = "reconnecting";
    plan.onChange(true);
  }

  const run: Run = {
    status: "connecting",
    stop() {
      if (over) return;
      controller.abort();
      if (streamId && run.sent) void stopAnswer(getOptions(), streamId);
      outcome = "stopped";
      builder.cancel();
      end();
    },
  };

  // After a microtask, so that a run which StrictMode replaces at once has cost nothing.
  Promise.resolve()
    .then(getInput)
    .then(async (given) => {
      const { backend, resume } = getOptions();
      const turn = { input: given as BackendTurn["input"], chat: plan.chat, signal };
      if (backend && resume) throw new Error("`resume` needs our own route, so it cannot be used with `backend`.");
      const input = backend ? await backend.request(turn) : given;
      const options = () =>
        backend
          ? { ...getOptions(), decode: (body: ReadableStream<Uint8Array>) => backend.read(body, turn) }
          : getOptions();
      run.sent = true;
      const onLost = (resumable: boolean) => void (run.lost = resumable ? "resumable" : "for good");
      const request = { ...plan, input, signal, onEvents, onReconnecting, onLost };
      requestAnswer(options, request);
    })
    .catch((thrown: unknown) => onEvents([{ type: "error", error: toAIStreamError(thrown, "internal") }]));
  return run;
}
