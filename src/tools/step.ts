// A step is one model call in the loop of `withTools`. This file reads a step's events, collects its tool calls, and
// decides who answers each: the server, the browser, or first the user by approving it.
import { createAnswerBuilder, INVALID_ARGUMENTS, isCutShort, type AnswerBuilder } from "../message/answer-builder.ts";
import { CANCELLED } from "../message/openai-messages.ts";
import { callHook, toModelError } from "../model/failures.ts";
import type { Batch } from "../protocol/batches.ts";
import { isNormalFinish, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { addUsage } from "../protocol/usage.ts";
import { watchJSONEnd } from "../utils/json-end.ts";
import type { ApprovalTokens } from "./approvals.ts";
import type { ToolJob } from "./run-jobs.ts";
import { validateToolCall, type ServerTool, type ValidatedToolCall } from "./tool.ts";

export type StepContext = { tools: Record<string, ServerTool>; tokens: ApprovalTokens; request: Request };

/** The outcome of a step that ended without an error. */
export type StepResult = {
  /** Holds the step's part of the answer. */
  builder: AnswerBuilder;
  /** The usage of the whole loop so far, including this step. */
  usage: CompletionUsage | null;
  finishReason: string;
  /** The calls that the server answers: by running the tool, or with a validation error. */
  jobs: ToolJob[];
  /** At least one call must be run by the browser or approved by the user. */
  waitsForBrowser: boolean;
};

type ToolCallState =
  | { status: "streaming" }
  /** The browser must run the call, or ask the user to approve it. */
  | { status: "for browser" }
  | { status: "for server"; validated: ValidatedToolCall };

/** A tool call of this step that has no result yet. */
type PendingToolCall = {
  id: string;
  name: string;
  argsText: string;
  /** Takes the next piece of the arguments, and returns true once their JSON is complete. */
  completesJSON(delta: string): boolean;
  state: ToolCallState;
};

/**
 * Forwards a step's events, except `start`, `end` and `done`, and adds an approval request for each call that needs one.
 * Returns undefined if the step failed.
 */
export async function* readStep(
  batches: AsyncIterable<Batch>,
  earlierUsage: CompletionUsage | null,
  context: StepContext,
): AsyncGenerator<Batch, StepResult | undefined> {
  const reader = new StepReader(context.tools, earlierUsage);

  for await (const batch of catchErrorsAsEvents(batches)) {
    const output: Batch = [];
    for (const event of batch) {
      const completedCall = reader.handleEvent(event, output);
      // The approval request is sent with the end of the arguments, so that the call is never displayed as running.
      if (completedCall) output.push(...(await assignCall(completedCall, context)));
    }
    if (output.length) yield output;
    if (reader.status === "failed") return undefined;
    if (reader.status === "done") break;
  }

  const { builder, usage } = reader;
  const calls = [...reader.pendingCalls.values()];
  const finishReason = reader.finishReason ?? "stop";
  // After an abnormal finish, a call without arguments may have been cut off before them, so no call is run.
  const mayLackArguments = !isNormalFinish(finishReason) && calls.some(({ argsText }) => !argsText.trim());
  if (isCutShort(finishReason) || mayLackArguments) {
    return { builder, usage, finishReason, jobs: [], waitsForBrowser: false };
  }

  const jobs: ToolJob[] = [];
  for (const call of calls) {
    // A call is still streaming here if its arguments were empty or never became complete JSON.
    if (call.state.status === "streaming") {
      const emptyArgs: Batch = call.argsText ? [] : [{ type: "tool-args", id: call.id, delta: "{}" }];
      const approvalEvents = await assignCall(call, context);
      yield [...emptyArgs, ...approvalEvents];
    }
    if (call.state.status === "for server") jobs.push({ id: call.id, call: call.state.validated });
  }
  return {
    builder,
    usage,
    finishReason: calls.length ? "tool_calls" : finishReason,
    jobs,
    waitsForBrowser: jobs.length < calls.length,
  };
}

/** Validates a call and sets its state to say who answers it. Returns the approval request, if the call needs one. */
async function assignCall(call: PendingToolCall, { tools, tokens, request }: StepContext): Promise<AIEvent[]> {
  const { id, name } = call;
  const validated = await validateToolCall(tools, name, call.argsText);
  if ("error" in validated) {
    call.state = { status: "for server", validated };
    return [];
  }

  const { tool, args, input } = validated;
  const { needsApproval } = tool;
  const mustAskUser =
    typeof needsApproval === "function" ? await callHook(() => needsApproval(input, { request })) : needsApproval;
  if (mustAskUser) {
    call.state = { status: "for browser" };
    return [{ type: "tool-approval", id, token: await tokens.issue({ id, name, args }) }];
  }
  call.state = tool.execute ? { status: "for server", validated } : { status: "for browser" };
  return [];
}

async function* catchErrorsAsEvents(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  try {
    yield* batches;
  } catch (thrown) {
    yield [{ type: "error", error: toModelError(thrown) }];
  }
}

/** Tracks the state of a step as its events arrive. It is synchronous, so that a delta does not cost a promise. */
class StepReader {
  readonly builder: AnswerBuilder = createAnswerBuilder();
  readonly pendingCalls = new Map<string, PendingToolCall>();
  status: "streaming" | "done" | "failed" = "streaming";
  finishReason: string | undefined;
  usage: CompletionUsage | null;
  readonly #tools: Record<string, ServerTool>;
  readonly #earlierUsage: CompletionUsage | null;

  constructor(tools: Record<string, ServerTool>, earlierUsage: CompletionUsage | null) {
    this.#tools = tools;
    this.#earlierUsage = earlierUsage;
    this.usage = earlierUsage;
  }

  /** Appends the events to forward to `output`. Returns a call if this event completed its arguments. */
  handleEvent(event: Batch[number], output: Batch): PendingToolCall | undefined {
    switch (event.type) {
      case "start":
        break;
      case "end":
        if (this.finishReason !== "tool_calls") this.finishReason = event.reason;
        break;
      case "usage":
        this.#updateUsage(event.usage, output);
        break;
      case "done":
        this.#updateUsage(event.usage, output);
        this.status = "done";
        break;
      case "error":
        // The browser assumes that a call without a result may have run, so it is told that these never started.
        for (const id of this.pendingCalls.keys()) {
          output.push({ type: "tool-result", id, error: CANCELLED, cancelled: true });
        }
        this.#forward(event, output);
        this.status = "failed";
        break;
      case "tool-start":
        this.#forward(this.#startCall(event), output);
        break;
      case "tool-args":
        this.#forward(event, output);
        return this.#appendArguments(event.id, event.delta);
      case "tool-result":
        // The wrapped model has answered this call itself.
        this.#forward(event, output);
        this.pendingCalls.delete(event.id);
        break;
      default:
        this.#forward(event, output);
    }
    return undefined;
  }

  #forward(event: AIEvent, output: Batch): void {
    this.builder.apply(event);
    output.push(event);
  }

  #updateUsage(stepUsage: CompletionUsage | null, output: Batch): void {
    const total = stepUsage && addUsage(this.#earlierUsage, stepUsage);
    if (!total) return;
    this.usage = total;
    output.push({ type: "usage", usage: total });
  }

  /** Starts to track a call, unless the wrapped model handles it. Returns the event to forward. */
  #startCall(event: Extract<AIEvent, { type: "tool-start" }>): AIEvent {
    const { id, name } = event;
    const isKnownTool = Object.hasOwn(this.#tools, name);
    // `server` means that the wrapped model runs the call, and `undecided` that it may.
    if (event.server || (event.undecided && !isKnownTool)) return event;

    this.pendingCalls.set(id, {
      id,
      name,
      argsText: "",
      completesJSON: watchJSONEnd(),
      state: { status: "streaming" },
    });
    // The server also answers a call to an unknown tool, with an error.
    if (!isKnownTool || this.#tools[name]?.execute) return { type: "tool-start", id, name, server: true };
    return { type: "tool-start", id, name };
  }

  #appendArguments(id: string, delta: string): PendingToolCall | undefined {
    const call = this.pendingCalls.get(id);
    if (!call) return undefined;
    if (call.state.status !== "streaming") {
      // More text after a complete JSON value makes the arguments invalid.
      if (delta.trim()) call.state = { status: "for server", validated: { error: INVALID_ARGUMENTS } };
      return undefined;
    }
    call.argsText += delta;
    return call.completesJSON(delta) ? call : undefined;
  }
}
