import type { BackendTurn } from "../../message/backend.ts";
import { MODEL_TOKEN_PREFIX } from "../../message/openai-messages.ts";
import { createError, createTruncatedError } from "../../protocol/error.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../../protocol/events.ts";
import { readReply, type Emit, type EventReader } from "../read-reply.ts";
import { applyPatch } from "./patch.ts";
import { BACKEND_NAME, createStateEvent, type SavedInterrupt } from "./provider-state.ts";
import { StepWriter } from "./step-writer.ts";
import type { ActivityEvent, AgentEvent, Interrupt, RunFinishedEvent, RunInput } from "./types.ts";

/** The content of each activity that the chat has so far, by the activity's id. */
type Activities = Map<string | undefined, unknown>;

// The reason of the interrupt with which TanStack AI asks the browser to run a tool.
const TANSTACK_BROWSER_TOOL = "tanstack:client_tool_execution";

/** Servers written in Python send null for the fields that they have not set. */
function replaceNullFields(event: Record<string, unknown>): void {
  for (const field in event) {
    if (event[field] === null) event[field] = undefined;
  }
}

/**
 * Converts the events of one AG-UI run to the events of an answer. Messages and tool calls go to a `StepWriter`. The
 * agent's state, activities and custom events become data parts, and its interrupts become tool calls.
 */
export class RunReader implements EventReader {
  readonly #emit: Emit;
  readonly #runId: string;
  readonly #activities: Activities;
  readonly #steps: StepWriter;
  #state: unknown;
  #usage: Required<Omit<CompletionUsage, "cost" | "model">> | null = null;
  /**
   * The latest RUN_FINISHED, unless the agent has continued since. TanStack AI sends one after each of its model calls,
   * so the event ends the answer only if the stream ends after it.
   */
  #finishEvent: RunFinishedEvent | undefined;

  constructor(emit: Emit, run: RunInput, activities: Activities) {
    this.#emit = emit;
    this.#runId = run.runId;
    this.#activities = activities;
    this.#state = run.state;
    this.#steps = new StepWriter(emit, run, () => {
      this.#finishEvent = undefined;
    });
  }

  read(event: AgentEvent): void {
    replaceNullFields(event);
    switch (event.type) {
      case "TEXT_MESSAGE_START":
      case "TEXT_MESSAGE_CONTENT":
      case "TEXT_MESSAGE_CHUNK":
        this.#steps.writeMessage("text", event.messageId, event.delta);
        break;
      case "REASONING_MESSAGE_START":
      case "REASONING_MESSAGE_CONTENT":
      case "REASONING_MESSAGE_CHUNK":
      case "THINKING_TEXT_MESSAGE_START":
      case "THINKING_TEXT_MESSAGE_CONTENT":
      case "THINKING_TEXT_MESSAGE_CHUNK":
        this.#steps.writeMessage("reasoning", event.messageId, event.delta);
        break;
      case "REASONING_ENCRYPTED_VALUE":
        this.#emit(createStateEvent({ lasting: true, encrypted: [event.entityId, event.encryptedValue] }));
        break;
      case "TOOL_CALL_START":
      case "TOOL_CALL_ARGS":
      case "TOOL_CALL_CHUNK":
        this.#steps.writeToolCall(event);
        break;
      case "TOOL_CALL_END":
        this.#steps.endToolCallArgs(event.toolCallId);
        break;
      case "TOOL_CALL_RESULT":
        this.#steps.writeToolResult(event.toolCallId, event.messageId, event.content);
        break;
      case "STATE_SNAPSHOT":
      case "STATE_DELTA":
        this.#state = event.delta ? applyPatch(this.#state, event.delta) : event.snapshot;
        this.#emit({ type: "data", name: "state", id: "state", data: this.#state });
        break;
      case "ACTIVITY_SNAPSHOT":
      case "ACTIVITY_DELTA":
        this.#updateActivity(event);
        break;
      case "CUSTOM":
        this.#emit({ type: "data", name: event.name, id: undefined, data: event.value ?? null });
        break;
      case "MESSAGES_SNAPSHOT": {
        // New content in a snapshot after RUN_FINISHED does not mean that the agent has continued.
        const finishEvent = this.#finishEvent;
        this.#steps.writeSnapshot(event.messages);
        this.#finishEvent = finishEvent;
        break;
      }
      case "RUN_STARTED":
        this.#finishEvent = undefined;
        break;
      case "RUN_FINISHED":
        this.#finishEvent = event;
        this.#addUsage(event);
        break;
      case "RUN_ERROR":
        throw createError("provider", event.message);
    }
  }

  /** Finishes the answer at the end of the stream. Throws if the run had not finished. */
  end(): void {
    if (!this.#finishEvent) throw createTruncatedError();
    const { outcome, runId = this.#runId } = this.#finishEvent;
    this.#steps.endReasoning();
    const interrupts = outcome?.interrupts?.map((interrupt) => this.#writeInterrupt(interrupt)) ?? [];
    this.#emit(createStateEvent({ lasting: true, run: { id: runId, interrupts } }));

    const finishReason = this.#steps.hasCallsWithoutResult ? "tool_calls" : "stop";
    this.#emit({ type: "end", reason: outcome?.type === "cancelled" ? STOPPED : finishReason });
    this.#emit({ type: "done", usage: this.#usage });
  }

  #updateActivity({ messageId, activityType, content, replace, patch }: ActivityEvent): void {
    const exists = this.#activities.has(messageId);
    if (patch && !exists) return;
    if (replace === false && exists) return;
    const data = patch ? applyPatch(this.#activities.get(messageId), patch) : content;
    this.#activities.set(messageId, data);
    this.#emit({ type: "data", name: activityType, id: messageId, data });
  }

  #addUsage({ usage = [] }: RunFinishedEvent): void {
    for (const { inputTokens, outputTokens, cachedInputTokens } of usage) {
      this.#usage ??= { prompt_tokens: 0, completion_tokens: 0, prompt_tokens_details: { cached_tokens: 0 } };
      this.#usage.prompt_tokens += inputTokens ?? 0;
      this.#usage.completion_tokens += outputTokens ?? 0;
      this.#usage.prompt_tokens_details.cached_tokens += cachedInputTokens ?? 0;
    }
  }

  /** Shows an interrupt as a tool call that waits for an approval, or for a result from the browser. */
  #writeInterrupt({ id, reason, toolCallId, message, responseSchema }: Interrupt): SavedInterrupt {
    const isAboutToolCall = toolCallId !== undefined && this.#steps.hasSeen(toolCallId);
    const callId = isAboutToolCall ? toolCallId : id;
    // An interrupt without a tool call asks for input if its schema describes anything but an approval.
    const asksForInput = !isAboutToolCall && responseSchema && !responseSchema.properties?.approved;
    const wants = reason === TANSTACK_BROWSER_TOOL || asksForInput ? "result" : "approval";

    if (!isAboutToolCall) {
      // The chat can only ask the user through a tool call, so the interrupt gets a placeholder named for its reason.
      const args = wants === "result" ? { message, responseSchema } : { message };
      this.#steps.writeToolCall({ toolCallId: callId, toolCallName: reason, delta: JSON.stringify(args) });
    }
    if (wants === "approval") this.#emit({ type: "tool-approval", id: callId, token: MODEL_TOKEN_PREFIX + id });
    return { id, callId, isOwn: !isAboutToolCall, wants };
  }
}

/** Reads an agent's response to the request `run` as the events of an answer. */
export function readRun(
  body: ReadableStream<Uint8Array>,
  turn: BackendTurn,
  run: RunInput,
  activities: Activities,
): AsyncIterable<AIEvent> {
  return readReply(BACKEND_NAME, body, turn, (emit) => new RunReader(emit, run, activities));
}
