import { tryParse } from "../../utils/json.ts";
import type { Emit } from "../read-reply.ts";
import { createStateEvent } from "./provider-state.ts";
import type { AgentMessage, RunInput, ToolCallEvent } from "./types.ts";

/** A text or reasoning message that is being streamed. An empty `id` means that there is none. */
type OpenMessage = { id: string; content: string };

const STARTS_LIKE_JSON = /^\s*[[{]/;

function getResultKey(toolCallId: string | undefined): string {
  return `result ${toolCallId}`;
}

/** Returns the messages after the latest user message, which are those that make up the current answer. */
function getAnswerMessages(messages: AgentMessage[]): AgentMessage[] {
  return messages.slice(messages.findLastIndex(({ role }) => role === "user") + 1);
}

/** AG-UI sends every tool result as a string. A JSON object or array is parsed, so that the UI gets its structure. */
function parseToolResult(content: unknown): unknown {
  if (typeof content !== "string" || !STARTS_LIKE_JSON.test(content)) return content;
  return tryParse(content) ?? content;
}

/**
 * Writes an AG-UI agent's messages and tool calls as the events of one answer. An agent sends a flat list of messages,
 * while an answer is divided into steps, one per model call. This class decides where a new step starts, skips what the
 * answer already has, and saves the agent's ids so that the next request can send them back.
 */
export class StepWriter {
  readonly #emit: Emit;
  readonly #runId: string;
  readonly #onNewItem: () => void;

  /**
   * What the answer already has: the ids of its messages and calls, a key for each result, and its texts. The texts are
   * needed because a snapshot may repeat a streamed message under another id.
   */
  readonly #seen = new Set<unknown>();
  readonly #callsWithoutResult = new Set<string>();
  readonly #callsStreamingArgs = new Set<string>();
  readonly #text: OpenMessage = { id: "", content: "" };
  readonly #reasoning: OpenMessage = { id: "", content: "" };
  #latestCallId = "";
  #step: "empty" | "started" | "has-text" | "has-result" = "empty";

  /** `onNewItem` is called whenever a message or a tool call begins. */
  constructor(emit: Emit, run: RunInput, onNewItem: () => void) {
    this.#emit = emit;
    this.#runId = run.runId;
    this.#onNewItem = onNewItem;
    // After an approval, a browser tool or a retry, the run continues an answer that already has content.
    for (const { id, content, toolCalls, toolCallId } of getAnswerMessages(run.messages)) {
      this.#seen.add(id);
      this.#seen.add(content ?? id);
      this.#seen.add(getResultKey(toolCallId));
      for (const call of toolCalls ?? []) this.#seen.add(call.id);
    }
  }

  get hasCallsWithoutResult(): boolean {
    return this.#callsWithoutResult.size > 0;
  }

  hasSeen(id: string): boolean {
    return this.#seen.has(id);
  }

  /** Starts or continues a text or reasoning message. Without `messageId`, it continues the open one. */
  writeMessage(type: "text" | "reasoning", messageId: string | undefined, delta: string | undefined): void {
    const message = type === "text" ? this.#text : this.#reasoning;
    const id = messageId ?? (message.id || this.#createMessageId());
    // A message that continues after a tool result starts again in the next step.
    if (id !== message.id || (this.#step === "has-result" && delta)) {
      this.#beginItem(type);
      this.#seen.add(id);
      this.#seen.add(this.#text.content);
      message.id = id;
      message.content = "";
    }
    if (!delta) return;
    if (type === "text" && !message.content) this.#emit(createStateEvent({ text: id }));
    message.content += delta;
    this.#emit({ type, delta });
  }

  /** Saves the open reasoning message, if there is one. */
  endReasoning(): void {
    const { id, content } = this.#reasoning;
    if (id) this.#emit(createStateEvent({ reasoning: { id, content } }));
    this.#reasoning.id = "";
    this.#reasoning.content = "";
  }

  /** Starts a tool call if it has a name and is new, and adds `delta` to its arguments. */
  writeToolCall({ toolCallId, toolCallName, parentMessageId, delta }: Omit<ToolCallEvent, "type">): void {
    const id = toolCallId ?? this.#latestCallId;
    this.#latestCallId = id;
    if (toolCallName && !this.#seen.has(id)) {
      this.#beginItem("tool-call");
      this.#seen.add(id);
      this.#callsWithoutResult.add(id);
      this.#callsStreamingArgs.add(id);
      // AG-UI does not say in advance whether the agent or the browser will run the call.
      this.#emit({ type: "tool-start", id, name: toolCallName, undecided: true });
      if (parentMessageId) this.#emit(createStateEvent({ parentOf: [id, parentMessageId] }));
    }
    if (delta && this.#callsStreamingArgs.has(id)) this.#emit({ type: "tool-args", id, delta });
  }

  endToolCallArgs(toolCallId: string): void {
    this.#callsStreamingArgs.delete(toolCallId);
  }

  writeToolResult(toolCallId: string, messageId: string, content: unknown): void {
    this.#seen.add(getResultKey(toolCallId));
    this.#callsStreamingArgs.delete(toolCallId);
    // The result of a call from an earlier run, such as an approved call, does not end the current step.
    const isCallOfThisRun = this.#callsWithoutResult.delete(toolCallId);
    if (isCallOfThisRun) this.#step = "has-result";
    this.#emit({ type: "tool-result", id: toolCallId, result: parseToolResult(content) });
    this.#emit(createStateEvent({ lasting: true, resultOf: [toolCallId, messageId] }));
  }

  /** Writes the content of a snapshot of the whole conversation that was neither sent to the agent nor streamed. */
  writeSnapshot(messages: AgentMessage[]): void {
    this.#seen.add(this.#text.content);
    for (const { id, role, content, toolCalls, toolCallId } of getAnswerMessages(messages)) {
      if (typeof content === "string" && content && !this.#seen.has(id) && !this.#seen.has(content)) {
        if (role === "assistant") this.writeMessage("text", id, content);
        else if (role === "reasoning") this.writeMessage("reasoning", id, content);
      }
      for (const call of toolCalls ?? []) {
        if (this.#seen.has(call.id)) continue;
        const { name, arguments: delta } = call.function;
        this.writeToolCall({ toolCallId: call.id, toolCallName: name, parentMessageId: id, delta });
      }
      if (toolCallId && this.#seen.has(toolCallId) && !this.#seen.has(getResultKey(toolCallId))) {
        this.writeToolResult(toolCallId, id, content);
      }
    }
  }

  #createMessageId(): string {
    return `${this.#runId}-${this.#seen.size}`;
  }

  /** Starts a new step if needed: a step has at most one text message, and nothing begins in it after a tool result. */
  #beginItem(type: "text" | "reasoning" | "tool-call"): void {
    this.endReasoning();
    this.#onNewItem();
    const isStepFull = this.#step === "has-result" || (this.#step === "has-text" && type === "text");
    // A step cannot end while a call's arguments are still streaming.
    if (isStepFull && this.#callsStreamingArgs.size === 0) {
      this.#emit({ type: "step" });
      this.#step = "empty";
      this.#text.id = "";
    }
    if (type === "text") this.#step = "has-text";
    else if (this.#step === "empty") this.#step = "started";
  }
}
