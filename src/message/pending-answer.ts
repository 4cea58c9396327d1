import { errorToJSON } from "../protocol/error.ts";
import { MAX_STEPS, type AIEvent } from "../protocol/events.ts";
import { addUsage } from "../protocol/usage.ts";
import { createAnswerBuilder, INVALID_ARGUMENTS, isCutShort, type AnswerBuilder } from "./answer-builder.ts";
import { cancelOpenCalls, getFailurePatch, getToolCalls, updateToolCalls, waitsForUser } from "./parts.ts";
import type { SavedMessage } from "./saved.ts";
import { resendApprovals, toLastFinishedStep } from "./steps.ts";
import { stopIfStreaming } from "./tree.ts";
import type { Answer, ChatMessage, Outcome, Part, Rating, ToolCall } from "./types.ts";

/** The state of an answer's tool calls, from which a chat decides what to do after a response. */
export type ToolCallSummary = {
  /** Some call is ready, and the `tools` option has a function for it. */
  runnable: boolean;
  /** Some call waits for the user's approval, or for a result from the app. */
  waiting: boolean;
  /** Some call has an approval token, which the next request must send with the user's decision. */
  decided: boolean;
  /** Some call of the latest response has arguments that are not valid JSON. */
  malformed: boolean;
};

/** The fields of a saved message that change while its answer is written. */
export type AnswerProgress = Pick<SavedMessage, "message" | "revision" | "run">;

/**
 * An assistant message while it is being written. One message can take several requests, because of browser tools,
 * approvals and retries. Events change it in place, and only `take` creates a `ChatMessage`.
 */
export type PendingAnswer = {
  /** Receives the current request's events, and adds them to the earlier parts. Each request gets a new builder. */
  builder: AnswerBuilder;
  /** Identifies the current request for as long as its response can be replayed. */
  run: SavedMessage["run"];
  /** Starts a new request from the last finished step. Returns the message as the model should see it. */
  beginPost(streamId: string | undefined): ChatMessage;
  /** Starts reading the response of `run` again from its first event. `run` must be set. */
  beginReplay(): void;
  /** Must be called with each event before `builder` gets it. */
  beforeEvent(event: AIEvent): void;
  /** Whether the current request has had any event other than `start` and `error`. */
  hasContent(): boolean;
  /** Must be called when the current request has completed successfully. */
  closeReply(): void;
  changeCall(id: string, changes: Partial<ToolCall>): void;
  rate(rating: Rating | undefined): void;
  /** Summarizes the tool calls. `canRun` says whether the app has a function for a tool. */
  calls(canRun: (name: string) => boolean): ToolCallSummary;
  /** Gives the message its final status. */
  end(outcome: Outcome | "max steps"): void;
  /** Returns the current message, or `undefined` if it has not changed since the last call. */
  take(): AnswerProgress | undefined;
};

/** Starts writing the message in `saved`, which is either empty or an earlier answer to continue. */
export function createPendingAnswer(saved: SavedMessage, clock: () => number): PendingAnswer {
  return new AnswerWriter(saved, clock);
}

// These events do not show that a new model call has begun. The results of approved calls, in particular, belong to
// the previous step.
const EVENTS_WITHIN_STEP = new Set<AIEvent["type"]>([
  "start",
  "tool-result",
  "data",
  "metadata",
  "end",
  "done",
  "error",
]);

class AnswerWriter implements PendingAnswer {
  builder: AnswerBuilder = createAnswerBuilder();
  run: SavedMessage["run"];

  readonly #clock: () => number;
  /** The message as it was before the current request. */
  #base: ChatMessage;
  /** The parts of `#base` that the current request continues. */
  #earlierParts: Part[] = [];
  /**
   * The old parts of `#base` stay visible until the builder reaches this progress (see `measureProgress`), so that a
   * retry or a replay does not make text disappear. It is 0 once the builder has caught up.
   */
  #catchUpTarget = 0;
  #outcome: Outcome | undefined;
  /** Counts events, so that tabs that read the same response agree on which copy is newer. */
  #revision: number;
  /** The highest revision handed out. A replay resets `#revision`, but the saved revision must never go down. */
  #highestRevision: number;
  #lastTakenRevision: number | undefined;
  #hasMadeRequest = false;
  /** Whether a `step` part must still be added between the earlier parts and the new ones. */
  #needsStepPart = false;
  #hasContent = false;

  constructor(saved: SavedMessage, clock: () => number) {
    this.run = saved.run;
    this.#clock = clock;
    this.#base = saved.message;
    this.#revision = saved.revision;
    this.#highestRevision = saved.revision;
  }

  beginPost(streamId: string | undefined): ChatMessage {
    this.#base = this.#hasMadeRequest ? this.#toMessage() : stopIfStreaming(this.#base);
    this.#beginRequest(toLastFinishedStep(this.#base.parts));
    // Anything new replaces the unfinished step of the previous attempt.
    this.#catchUpTarget = measureProgress(this.#earlierParts) + 1;
    this.#advancePastHighestRevision();
    this.run = streamId ? { streamId, partCount: this.#earlierParts.length, revision: this.#revision } : undefined;
    return { ...this.#base, parts: this.#earlierParts };
  }

  beginReplay(): void {
    const { run } = this;
    if (!run) throw new Error("This answer has no request to replay.");
    this.#beginRequest(this.#base.parts.slice(0, run.partCount));
    this.#catchUpTarget = measureProgress(this.#base.parts);
    this.#revision = run.revision;
  }

  beforeEvent({ type }: AIEvent): void {
    this.#revision++;
    if (type !== "start" && type !== "error") this.#hasContent = true;
    if (!this.#needsStepPart || EVENTS_WITHIN_STEP.has(type)) return;
    this.#needsStepPart = false;
    if (type !== "step") this.builder.apply({ type: "step" });
  }

  hasContent(): boolean {
    return this.#hasContent;
  }

  closeReply(): void {
    const { builder } = this;
    this.#catchUpTarget = 0;
    // A call that still has the token that was sent got no result: the server accepted the approval, and left the
    // call for the browser to run.
    const sentTokens = getToolCalls(this.#earlierParts).map(({ token }) => token);
    for (const { id, token } of builder.answer().toolCalls) {
      if (token && sentTokens.includes(token)) builder.changeCall(id, { state: "ready", token: undefined });
    }
    if (isCutShort(builder.answer().finishReason)) builder.cancel();
  }

  changeCall(id: string, changes: Partial<ToolCall>): void {
    this.#revision++;
    this.builder.changeCall(id, changes);
  }

  rate(rating: Rating | undefined): void {
    this.#revision++;
    this.#base = { ...this.#base, rating };
  }

  calls(canRun: (name: string) => boolean): ToolCallSummary {
    const { parts, toolCalls, finishReason } = this.builder.answer();
    const newCalls = getToolCalls(parts.slice(this.#earlierParts.length));
    return {
      runnable: toolCalls.some(({ state, name }) => state === "ready" && canRun(name)),
      waiting: waitsForUser(parts),
      decided: toolCalls.some(({ token }) => token),
      malformed: finishReason === "tool_calls" && newCalls.some(({ error }) => error === INVALID_ARGUMENTS),
    };
  }

  end(outcome: Outcome | "max steps"): void {
    this.#outcome = outcome === "max steps" ? "done" : outcome;
    if (outcome === "max steps") this.builder.apply({ type: "end", reason: MAX_STEPS });
    if (outcome === "stopped") this.builder.cancel();
    // After an error the server may still be answering, so the request stays replayable.
    if (outcome !== "error") this.run = undefined;
    this.#advancePastHighestRevision();
  }

  take(): AnswerProgress | undefined {
    if (this.#lastTakenRevision === this.#revision) return undefined;
    this.#lastTakenRevision = this.#revision;
    this.#highestRevision = Math.max(this.#highestRevision, this.#revision);
    return { message: this.#toMessage(), revision: this.#highestRevision, run: this.run };
  }

  #beginRequest(parts: Part[]): void {
    this.#earlierParts = resendApprovals(parts);
    const lastPart = this.#earlierParts.at(-1);
    this.#needsStepPart = lastPart !== undefined && lastPart.type !== "step";
    this.#hasMadeRequest = true;
    this.#hasContent = false;
    this.#lastTakenRevision = undefined;
    // A denial's token is sent with this request only, so the builder's copy does not keep it.
    const builderParts = updateToolCalls(this.#earlierParts, (call) => call.state === "denied" && { token: undefined });
    this.builder = createAnswerBuilder(builderParts, this.#clock);
  }

  #advancePastHighestRevision(): void {
    this.#revision = Math.max(this.#revision, this.#highestRevision) + 1;
  }

  #toMessage(): ChatMessage {
    const answer = this.builder.answer();
    const { error: _error, finishReason: _finishReason, ...base } = this.#base;
    const message: ChatMessage = {
      ...base,
      parts: this.#getVisibleParts(answer),
      status: this.#outcome ?? "streaming",
    };
    const usage = addUsage(base.usage, answer.usage);
    if (this.builder.metadata) message.metadata = { ...base.metadata, ...this.builder.metadata };
    if (answer.finishReason) message.finishReason = answer.finishReason;
    if (usage) message.usage = usage;
    if (answer.error && this.#outcome === "error") message.error = errorToJSON(answer.error);
    return message;
  }

  /** Until the builder has caught up, its versions of the earlier parts are followed by the rest of the old message. */
  #getVisibleParts({ parts, error }: Answer): Part[] {
    if (this.#catchUpTarget > 0 && measureProgress(parts) >= this.#catchUpTarget) this.#catchUpTarget = 0;
    if (this.#catchUpTarget === 0) return parts;

    const earlierCount = this.#earlierParts.length;
    let oldParts = this.#base.parts.slice(earlierCount);
    if (error) oldParts = updateToolCalls(oldParts, getFailurePatch);
    else if (this.#outcome) oldParts = cancelOpenCalls(oldParts);
    return [...parts.slice(0, earlierCount), ...oldParts];
  }
}

/** Returns a number that only grows while an answer is written: its parts plus its streamed characters. */
function measureProgress(parts: Part[]): number {
  let progress = parts.length;
  for (const part of parts) {
    if ("text" in part) progress += part.text.length;
    else if ("argsText" in part) progress += part.argsText.length;
  }
  return progress;
}
