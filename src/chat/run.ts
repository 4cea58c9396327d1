// A run is one request and its streamed response. `useAIStream` starts one per answer, and a chat one per step.
import type { ConnectionOptions } from "../client/connect.ts";
import { requestAnswer, stopAnswer } from "../client/request-answer.ts";
import type { AnswerBuilder } from "../message/answer-builder.ts";
import type { BackendTurn } from "../message/backend.ts";
import type { Outcome } from "../message/types.ts";
import { toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import { STOPPED, type AIEvent } from "../protocol/events.ts";
import { callSafely } from "../utils/listeners.ts";
import { createRandomId } from "../utils/random-id.ts";

/** The options that `useAIStream` and `useChat` share. Each is read when it is used, so it may change at any time. */
export type RunOptions = ConnectionOptions & {
  /** The minimum time between two renders while text is streaming, in milliseconds. Default 33. */
  throttleMs?: number | undefined;
  /** Called with every event as it arrives. */
  onEvent?: ((event: AIEvent) => void) | undefined;
  /** Called when an answer fails. A chat also calls it when a file is refused or its storage fails. */
  onError?: ((error: AIStreamError) => void) | undefined;
};

/** The state of a request that has not ended. */
export type RunStatus = "connecting" | "streaming" | "reconnecting";

/** A handle on a run. */
export type AnswerRun = {
  status: RunStatus;
  /** Whether the request has been sent. */
  isSent: boolean;
  /** Set when the run failed because its connection was lost, in which case the server may still be answering. */
  connectionLoss?: "resumable" | "permanent";
  /** Aborts the request and keeps what has arrived. */
  stop(): void;
  /** Like `stop`, but lets a resumable answer continue on the server, for another tab that reads it. */
  leave(): void;
};

type RunParams = {
  /** Receives the response's events. */
  builder: AnswerBuilder;
  /** Returns the body to post. Without it, the run replays the answer that has `streamId`. */
  getInput?: () => unknown;
  /** What a custom `backend` is told about the chat. */
  chat?: BackendTurn["chat"];
  /** Identifies a resumable answer. */
  streamId?: string;
  skipCache?: boolean;
  /** Another tab has only just posted this answer's request, so the server may not know it yet. */
  isRecent?: boolean;
  /** Called before each event is applied to `builder`. */
  beforeEvent?(event: AIEvent): void;
  /** Called after each batch of events. A new status and the first delta are urgent, and should not be throttled. */
  onChange(isUrgent: boolean): void;
  /** Called once. No callback is called after it. */
  onEnd(outcome: Outcome): void;
};

/** Returns an id for a new answer if it can be resumed, which needs `resume` and this package's own route. */
export function createStreamId({ resume, decode, backend }: ConnectionOptions): string | undefined {
  return resume && !decode && !backend ? createRandomId() : undefined;
}

/** Sends a request and applies the events of its response to `params.builder`. A failure becomes an `error` event. */
export function startRun(getOptions: () => RunOptions, params: RunParams): AnswerRun {
  const { builder, streamId } = params;
  const controller = new AbortController();
  const run: AnswerRun = { status: "connecting", isSent: false, stop, leave };
  let outcome: Outcome = "done";
  let hasEnded = false;
  let hasReceivedDelta = false;

  function end() {
    hasEnded = true;
    params.onEnd(outcome);
  }

  function stop() {
    // A resumable answer outlives its connection, so the server has to be told to stop it.
    if (!hasEnded && streamId && run.isSent) void stopAnswer(getOptions(), streamId);
    leave();
  }

  function leave() {
    if (hasEnded) return;
    controller.abort();
    outcome = "stopped";
    builder.cancel();
    end();
  }

  function applyEvent(event: AIEvent) {
    params.beforeEvent?.(event);
    if (hasEnded) return;
    if (event.type === "end" && event.reason === STOPPED) {
      outcome = "stopped";
      builder.cancel();
    } else {
      builder.apply(event);
    }
    if (event.type === "error") outcome = "error";
    callSafely(getOptions().onEvent, event);
  }

  function handleEvents(events: AIEvent[]) {
    let isUrgent = run.status !== "streaming";
    let isLastBatch = false;
    run.status = "streaming";
    for (const event of events) {
      // The app's `onEvent` can stop the run in the middle of a batch.
      if (hasEnded) return;
      applyEvent(event);
      if (!hasReceivedDelta && "delta" in event) {
        hasReceivedDelta = true;
        isUrgent = true;
      }
      if (event.type === "error" || event.type === "done") isLastBatch = true;
    }
    if (hasEnded) return;
    if (isLastBatch) end();
    else if (isUrgent || events.length > 0) params.onChange(isUrgent);
  }

  async function send(input: unknown) {
    const { signal } = controller;
    const { backend, resume } = getOptions();
    if (backend && resume) throw new Error("`resume` needs our own route, so it cannot be used with `backend`.");

    let requestBody = input;
    let getConnectionOptions = getOptions;
    if (backend) {
      // A custom back end has its own formats for the request and the response.
      const turn: BackendTurn = { input: input as BackendTurn["input"], chat: params.chat, signal };
      requestBody = await backend.request(turn);
      getConnectionOptions = () => ({ ...getOptions(), decode: (body) => backend.read(body, turn) });
    }

    run.isSent = true;
    requestAnswer(getConnectionOptions, {
      input: requestBody,
      streamId,
      skipCache: params.skipCache,
      isRecent: params.isRecent,
      signal,
      onEvents: handleEvents,
      onReconnecting() {
        run.status = "reconnecting";
        params.onChange(true);
      },
      onLost(isResumable) {
        run.connectionLoss = isResumable ? "resumable" : "permanent";
      },
    });
  }

  // Wait for a microtask, so that a run which StrictMode replaces at once never sends its request.
  Promise.resolve()
    .then(params.getInput)
    .then(send)
    .catch((thrown: unknown) => handleEvents([{ type: "error", error: toAIStreamError(thrown, "internal") }]));
  return run;
}
