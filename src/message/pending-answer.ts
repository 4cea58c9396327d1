import { createAnswerBuilder, INVALID_ARGUMENTS, isCutShort, type AnswerBuilder } from "./answer-builder.ts";
import { cancelOpenCalls, updateToolCalls, getFailurePatch, getToolCalls, waitsForUser } from "./parts.ts";
import type { SavedMessage } from "./saved.ts";
import { resendApprovals, toLastFinishedStep } from "./steps.ts";
import { stopIfStreaming } from "./tree.ts";
import type { ChatMessage, Outcome, Part, Rating, ToolCall } from "./types.ts";
import { errorToJSON } from "../protocol/error.ts";
import { MAX_STEPS, type AIEvent } from "../protocol/events.ts";
import { addUsage } from "../protocol/usage.ts";

/** Where an answer's calls stand. */
export type ToolCallSummary = {
  /** One is ready, and the `tools` option has a function for it. */
  runnable: boolean;
  /** One waits for the user, or for a function. */
  waiting: boolean;
  /** One carries the user's decision, which has yet to be sent. */
  decided: boolean;
  /** One of the last reply has arguments that are not JSON. */
  malformed: boolean;
};

export type AnswerProgress = Pick<SavedMessage, "message" | "revision" | "run">;

/** The answer that a turn is writing. Events change it in place, and only `take` makes a message of it. */
export type PendingAnswer = {
  /** Holds the current request's events, on top of the parts that came before it. */
  builder: AnswerBuilder;
  /** The current request, for as long as it could be replayed. */
  run: SavedMessage["run"];
  /** Begins a new request from the last finished step. Returns the answer as the model is to see it. */
  beginPost(streamId: string | undefined): ChatMessage;
  /** Begins to read `run` again from its start. */
  beginReplay(): void;
  beforeEvent(event: AIEvent): void;
  /** Whether the current request has brought anything but its own start and failure. */
  hasContent(): boolean;
  /** The current request is done. */
  closeReply(): void;
  changeCall(id: string, changes: Partial<ToolCall>): void;
  rate(rating: Rating | undefined): void;
  calls(canRun: (name: string) => boolean): ToolCallSummary;
  end(outcome: Outcome | "max steps"): void;
  /** The message as it stands, if it has changed since the last call. */
  take(): AnswerProgress | undefined;
};

// The results of approved calls still belong to the step before.
const OPENS_NO_STEP = /^(start|tool-result|data|metadata|end|done|error)$/;

/** A measure that only grows while an answer is written. */
function progressOf(parts: Part[]): number {
  const sizeOf = (part: Part) => ("text" in part ? part.text.length : "argsText" in part ? part.argsText.length : 0);
  return parts.reduce((sum, part) => sum + 1 + sizeOf(part), 0);
}

export function createPendingAnswer(start: SavedMessage, clock: () => number): PendingAnswer {
  /** The message before the current request. */
  let base = start.message;
  /** Those of its parts that the current request builds on. */
  let earlier: Part[] = [];
  /** What `base` shows stays until the request has come this far, so that neither a retry nor a replay takes text away. */
  let caughtUpAt = 0;
  let outcome: Outcome | undefined;
  // It counts events, so that tabs which read the same answer agree on which copy is newer.
  let revision = start.revision;
  let highestRevision = revision;
  let taken = -1;
  let needsStep = false;
  let content = false;

  function current(): ChatMessage {
    const { builder } = draft;
    const { parts, finishReason, usage, error } = builder.answer();
    const { error: _, finishReason: __, ...kept } = base;
    const total = addUsage(base.usage, usage);
    if (caughtUpAt && progressOf(parts) >= caughtUpAt) caughtUpAt = 0;
    const old = error
      ? updateToolCalls(base.parts, getFailurePatch)
      : outcome
        ? cancelOpenCalls(base.parts)
        : base.parts;
    return {
      ...kept,
      // A retry shows the news of its earlier parts, and the unfinished rest of the last try.
      parts: !caughtUpAt ? parts : [...parts.slice(0, earlier.length), ...old.slice(earlier.length)],
      status: outcome ?? "streaming",
      ...(builder.metadata && { metadata: { ...base.metadata, ...builder.metadata } }),
      ...(finishReason && { finishReason }),
      ...(total && { usage: total }),
      ...(error && outcome === "error" && { error: errorToJSON(error) }),
    };
  }

  function begin(parts: Part[]) {
    earlier = resendApprovals(parts);
    needsStep = earlier.length > 0 && earlier.at(-1)!.type !== "step";
    content = false;
    taken = -1;
    // A denial's token goes with this request alone.
    draft.builder = createAnswerBuilder(
      updateToolCalls(earlier, (call) => call.state === "denied" && { token: undefined }),
      clock,
    );
  }

  let requests = 0;
  const draft: PendingAnswer = {
    builder: createAnswerBuilder(),
    run: start.run,
    beginPost(streamId) {
      base = requests++ ? current() : stopIfStreaming(base);
      begin(toLastFinishedStep(base.parts));
      caughtUpAt = progressOf(earlier) + 1;
      revision = Math.max(revision, highestRevision) + 1;
      draft.run = streamId ? { streamId, partCount: earlier.length, revision } : undefined;
      return { ...base, parts: earlier };
    },
    beginReplay() {
      requests++;
      begin(base.parts.slice(0, draft.run!.partCount));
      caughtUpAt = progressOf(base.parts);
      revision = draft.run!.revision;
    },
    beforeEvent({ type }) {
      revision++;
      content ||= type !== "start" && type !== "error";
      if (!needsStep || OPENS_NO_STEP.test(type)) return;
      needsStep = false;
      if (type !== "step") draft.builder.apply({ type: "step" });
    },
    hasContent: () => content,
    closeReply() {
      const { builder } = draft;
      const sent = getToolCalls(earlier).map(({ token }) => token);
      caughtUpAt = 0;
      // The server has accepted these approvals, and left the calls to the browser.
      for (const { id, token } of builder.answer().toolCalls) {
        if (token && sent.includes(token)) builder.changeCall(id, { state: "ready", token: undefined });
      }
      if (isCutShort(builder.answer().finishReason)) builder.cancel();
    },
    changeCall(id, changes) {
      revision++;
      draft.builder.changeCall(id, changes);
    },
    rate(rating) {
      base = { ...base, rating };
      revision++;
    },
    calls(canRun) {
      const { parts, toolCalls, finishReason } = draft.builder.answer();
      const latest = getToolCalls(parts.slice(earlier.length));
      return {
        runnable: toolCalls.some(({ state, name }) => state === "ready" && canRun(name)),
        waiting: waitsForUser(parts),
        decided: toolCalls.some(({ token }) => token),
        malformed: finishReason === "tool_calls" && latest.some(({ error }) => error === INVALID_ARGUMENTS),
      };
    },
    end(how) {
      outcome = how === "max steps" ? "done" : how;
      if (how === "max steps") draft.builder.apply({ type: "end", reason: MAX_STEPS });
      if (how === "stopped") draft.builder.cancel();
      if (how !== "error") draft.run = undefined;
      revision = Math.max(revision, highestRevision) + 1;
    },
    take() {
      if (taken === revision) return undefined;
      taken = revision;
      highestRevision = Math.max(highestRevision, revision);
      return { message: current(), revision: highestRevision, run: draft.run };
    },
  };
  return draft;
}
