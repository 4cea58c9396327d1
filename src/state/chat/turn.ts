import { createAnswerBuilder, INVALID_ARGUMENTS, type AnswerBuilder } from "../../message/answer-builder.ts";
import { toOpenAIMessages } from "../../message/openai-messages.ts";
import { cancelOpenCalls, changeCalls, waitsForUser } from "../../message/parts.ts";
import type { ChatMessage, Outcome, Part, ToolCall } from "../../message/types.ts";
import { errorToJSON, messageOf, type AIStreamError } from "../../protocol/error.ts";
import { throughJSON } from "../../protocol/json.ts";
import { addUsage } from "../../protocol/usage.ts";
import { sleep } from "../../protocol/waiting.ts";
import { newStreamId, startRun, type Run, type RunStatus } from "../run.ts";
import type { SavedMessage } from "../storage/types.ts";
import type { ChatOptions, Fields } from "./types.ts";

type Progress = Pick<SavedMessage, "message" | "revision" | "run">;

export type TurnPlan = {
  /** Replay the message's `run`, in place of the first request. */
  follows?: boolean;
  young?: boolean;
  streamId?: string;
  skipCache?: boolean;
};

type TurnHost = {
  chatId: string;
  /** The messages before the answer. */
  history: ChatMessage[];
  getOptions: () => ChatOptions;
  onChange(urgent: boolean): void;
  onEnd(outcome: Outcome, error: AIStreamError | null): void;
};

/** One answer, through its requests and browser tools, until it rests. Stopping it ends all of them. */
export type Turn = {
  id: string;
  status(): RunStatus;
  /** The message as it stands, if it has changed since the last call. */
  take(): Progress | undefined;
  /** The user's word on a call. */
  decide(id: string, changes: Partial<ToolCall>): void;
  /** Another tab has saved this copy of the answer. */
  hear(copy: Progress): void;
  stop(): void;
};

/** A result as it will be stored and sent. */
export function toResult(value: unknown): Partial<ToolCall> {
  try {
    return { state: "done", result: throughJSON(value) };
  } catch (thrown) {
    return toFailure(thrown);
  }
}

// How long to wait for the tab that runs the tools, in case it has been closed.
const OTHER_TAB_BEGINS_MS = 2000;
const OTHER_TAB_ENDS_MS = 60_000;

const toFailure = (thrown: unknown): Partial<ToolCall> => ({ state: "error", error: messageOf(thrown) });

export function startTurn(host: TurnHost, start: Progress, plan: TurnPlan): Turn {
  const { chatId, getOptions } = host;
  const { id } = start.message;
  const controller = new AbortController();
  const { signal } = controller;
  let { message: base, run: saved } = start;
  // It counts events, so that tabs which read the same answer agree on which copy is newer.
  let revision = plan.follows ? saved!.revision : start.revision;
  let taken = -1;
  let builder: AnswerBuilder;
  let run: Run;
  let outcome: Outcome | undefined;
  let steps = 0;
  let decided = false;
  let behind = plan.follows;
  const savedSize = behind ? JSON.stringify(base.parts).length : 0;
  let otherTab: AbortController;
  let runsElsewhere = false;

  function current(): ChatMessage {
    const { parts, finishReason, usage, error } = builder.answer();
    const { error: _, finishReason: __, ...kept } = base;
    const total = addUsage(base.usage, usage);
    // A replay shows nothing until it has caught up with what was saved.
    behind &&= JSON.stringify(parts).length < savedSize;
    const shown = !behind ? parts : outcome ? cancelOpenCalls(base.parts) : base.parts;
    return {
      ...kept,
      parts: shown,
      status: outcome ?? "streaming",
      ...(builder.metadata && { metadata: { ...base.metadata, ...builder.metadata } }),
      ...(finishReason && { finishReason }),
      ...(total && { usage: total }),
      ...(error && { error: errorToJSON(error) }),
    };
  }

  function end(how: Outcome) {
    if (outcome) return;
    outcome = how;
    taken = -1;
    controller.abort();
    otherTab.abort();
    if (how !== "done") builder.cancel();
    host.onEnd(how, builder.answer().error);
  }

  function change(callId: string, changes: Partial<ToolCall>) {
    if (outcome) return;
    decided = true;
    revision++;
    builder.changeCall(callId, changes);
    host.onChange(true);
  }

  function request({ follows, young, skipCache, streamId = newStreamId(getOptions()) }: TurnPlan) {
    const earlier: Part[] = base.parts.slice(0, follows ? saved!.partCount : undefined);
    const messages = earlier.length ? [...host.history, base] : host.history;
    let needsStep = earlier.length > 0 && earlier.at(-1)!.type !== "step";
    if (!follows) {
      revision++;
      saved = streamId ? { streamId, partCount: earlier.length, revision } : undefined;
    }
    steps++;
    otherTab = new AbortController();
    decided = false;
    builder = createAnswerBuilder(
      changeCalls(earlier, (call) => call.state === "denied" && { token: undefined }),
      Date.now,
    );
    const approved = builder.answer().toolCalls.flatMap((call) => call.token ?? []);
    run = startRun(getOptions, {
      builder,
      young,
      skipCache,
      streamId: saved?.streamId,
      getInput: follows
        ? undefined
        : async () => {
            const { body } = getOptions();
            const fields = typeof body === "function" ? await body({ chatId, messages, answerId: id }) : body;
            return { ...fields, messages: toOpenAIMessages(messages) };
          },
      beforeEvent({ type }) {
        revision++;
        // The results of approved calls still belong to the step before.
        if (!needsStep || /^(start|tool-result|data|metadata|end|done|error)$/.test(type)) return;
        needsStep = false;
        if (type !== "step") builder.apply({ type: "step" });
      },
      onChange: (urgent) => host.onChange(urgent),
      onEnd(how) {
        if (how !== "done") return end(how);
        const { toolCalls, finishReason, parts } = builder.answer();
        behind = false;
        // Arguments that are not JSON go back to the model, like any other failure of a call.
        decided ||=
          !follows &&
          finishReason === "tool_calls" &&
          parts.slice(earlier.length).some((part) => (part as ToolCall).error === INVALID_ARGUMENTS);
        // The server has accepted these approvals, and left the calls to the browser.
        for (const call of toolCalls) {
          if (approved.includes(call.token!)) builder.changeCall(call.id, { state: "ready", token: undefined });
        }
        // A reply that was cut short may lack calls or arguments.
        if (finishReason === "length" || finishReason === "content_filter") builder.cancel();
        void runTools(follows);
      },
    });
  }

  async function runTools(follows = false) {
    const { tools = {}, storage, maxSteps = 10 } = getOptions();
    const runnable = () =>
      builder.answer().toolCalls.filter((call) => call.state === "ready" && Object.hasOwn(tools, call.name));
    const key = saved?.streamId;
    const claimed = runnable().length && key ? await storage?.claim?.(chatId, key).catch(() => {}) : undefined;
    if (claimed === false) {
      // Busy until the other tab has gone on, so that a message queues here too, and Stop is on offer.
      if (storage?.subscribe) await sleep(OTHER_TAB_BEGINS_MS, otherTab.signal);
      if (runsElsewhere) await sleep(OTHER_TAB_ENDS_MS, otherTab.signal);
      return end("done");
    }
    // Where nothing can say who was first, a replay leaves the tools to the page that asked.
    if (runnable().length && (claimed ?? !follows) && !outcome) {
      saved = undefined;
      await Promise.all(
        runnable().map(async ({ id: callId, name, args }) => {
          change(callId, { state: "running" });
          change(callId, await (async () => tools[name]!(args as Fields, { signal }))().then(toResult, toFailure));
        }),
      );
    }
    if (outcome) return;
    const approves = builder.answer().toolCalls.some((call) => call.token);
    if (!decided || waitsForUser(builder.answer().parts) || (steps >= maxSteps && !approves)) return end("done");
    base = current();
    request({});
    host.onChange(true);
  }

  function stop() {
    run.stop();
    end("stopped");
  }

  request(plan);
  return {
    id,
    status: () => run.status,
    decide: change,
    take() {
      if (taken === revision) return undefined;
      taken = revision;
      return {
        message: current(),
        revision: Math.max(revision, start.revision) + (outcome ? 1 : 0),
        run: outcome ? undefined : saved,
      };
    },
    hear({ message, run: theirs }) {
      if (message.status === "stopped") stop();
      else if (theirs ? theirs.streamId !== saved?.streamId : message.status !== "streaming") otherTab.abort();
      else runsElsewhere = !theirs;
    },
    stop,
  };
}
