import {
  CANCELLED,
  CANCELLED_PREFIX,
  formatDenial,
  ERROR_PREFIX,
  getPartURL,
  type OpenAIAssistantMessage,
  type ContentPart,
  type OpenAIMessage,
  type OpenAIToolCall,
  type ToolMessage,
} from "../../message/openai-messages.ts";
import { tryParse } from "../../utils/json.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { getSavedStates, type AgUIState, type SavedInterrupt } from "./provider-state.ts";
import type { AgentMessage, InterruptAnswer, RunInput } from "./types.ts";

/** A front-end tool, as it is described to an agent. `parameters` is a JSON Schema. */
export type AgUITool = { name: string; description?: string | undefined; parameters?: object | undefined };

/**
 * Returns an id for a message that has none from the agent. A message must get the same id in every request. It is
 * called in the order of the conversation, and always for a user message.
 */
export type GetFallbackId = (message: OpenAIMessage, index: number) => string;

type RunOptions = {
  threadId: string;
  messages: OpenAIMessage[];
  getFallbackId: GetFallbackId;
  tools: AgUITool[];
  state: unknown;
  context?: unknown;
  forwardedProps?: unknown;
};

function toAgentContent(part: ContentPart): object {
  if (part.type === "text") return part;
  const type = part.type === "file" ? "document" : "image";
  const url = getPartURL(part);
  const dataURLHeader = /^data:([^;,]+)[^,]*,/.exec(url);
  if (!dataURLHeader) return { type, source: { type: "url", value: url } };
  const [header, mimeType] = dataURLHeader;
  return { type, source: { type: "data", value: url.slice(header.length), mimeType } };
}

/** Collects the `[key, value]` pairs that are saved under one field. */
function collectPairs(states: AgUIState[], field: "parentOf" | "resultOf" | "encrypted"): Map<string, string> {
  return new Map(states.flatMap((state) => (state[field] ? [state[field]] : [])));
}

/** Converts a conversation to AG-UI messages, restoring the ids and the grouping that the agent gave them. */
class MessageConverter {
  /** The converted messages by their ids, in order. */
  readonly messages = new Map<string, AgentMessage>();
  readonly resultsByCallId = new Map<string, ToolMessage | undefined>();

  readonly #conversation: OpenAIMessage[];
  readonly #getFallbackId: GetFallbackId;
  readonly #lastQuestionIndex: number;
  readonly #parentIdsByCallId: Map<string, string>;
  readonly #resultIdsByCallId: Map<string, string>;
  readonly #encryptedValuesById: Map<string, string>;
  /** The calls that exist only to show an interrupt in the chat. The agent did not make them, and is not sent them. */
  readonly #placeholderCallIds: Set<string>;

  constructor(conversation: OpenAIMessage[], states: AgUIState[], getFallbackId: GetFallbackId) {
    this.#conversation = conversation;
    this.#getFallbackId = getFallbackId;
    this.#lastQuestionIndex = conversation.findLastIndex(({ role }) => role === "user");
    this.#parentIdsByCallId = collectPairs(states, "parentOf");
    this.#resultIdsByCallId = collectPairs(states, "resultOf");
    this.#encryptedValuesById = collectPairs(states, "encrypted");
    const interrupts = states.flatMap(({ run }) => run?.interrupts ?? []);
    this.#placeholderCallIds = new Set(interrupts.filter(({ isOwn }) => isOwn).map(({ callId }) => callId));
  }

  convert(): void {
    for (const [index, message] of this.#conversation.entries()) {
      // A tool message is added together with its call.
      if (message.role === "tool") continue;
      if (message.role === "assistant") {
        this.#addAssistantMessage(message, index);
      } else {
        const content = Array.isArray(message.content) ? message.content.map(toAgentContent) : message.content;
        this.#add(undefined, this.#getFallbackId(message, index), { role: message.role, content });
      }
    }
  }

  /** Adds a step of an answer, which can become several messages: reasoning, text, calls and their results. */
  #addAssistantMessage(message: OpenAIAssistantMessage, index: number): void {
    const states = getSavedStates(message);
    for (const { reasoning } of states) {
      if (!reasoning) continue;
      this.#add(reasoning.id, `${reasoning.id}-${index}`, { role: "reasoning", content: reasoning.content });
    }

    const textId = states.find(({ text }) => text)?.text ?? this.#getFallbackId(message, index);
    const callsByMessageId = new Map<string, OpenAIToolCall[]>();
    if (message.content) callsByMessageId.set(textId, []);
    for (const [callIndex, call] of (message.tool_calls ?? []).entries()) {
      // The results directly follow their assistant message, in the order of its calls.
      this.resultsByCallId.set(call.id, this.#conversation[index + 1 + callIndex] as ToolMessage | undefined);
      if (this.#placeholderCallIds.has(call.id)) continue;
      const parentId = this.#parentIdsByCallId.get(call.id) ?? textId;
      callsByMessageId.set(parentId, [...(callsByMessageId.get(parentId) ?? []), call]);
    }

    for (const [messageId, calls] of callsByMessageId) {
      const toolCalls = calls.map((call) => ({ ...call, encryptedValue: this.#encryptedValuesById.get(call.id) }));
      this.#add(messageId, `${messageId}-${index}`, {
        role: "assistant",
        content: messageId === textId && message.content ? message.content : undefined,
        toolCalls: toolCalls.length > 0 ? toolCalls : undefined,
      });
      for (const call of calls) this.#addToolResult(call.id, { isInCurrentAnswer: index > this.#lastQuestionIndex });
    }
  }

  #addToolResult(toolCallId: string, { isInCurrentAnswer }: { isInCurrentAnswer: boolean }): void {
    const result = this.resultsByCallId.get(toolCallId);
    // The agent itself writes the result of a call that the user has just approved or denied.
    if (result?.approval && isInCurrentAnswer && !this.#resultIdsByCallId.has(toolCallId)) return;
    const content = result?.content ?? CANCELLED;
    const error = content.startsWith(ERROR_PREFIX) ? content.slice(ERROR_PREFIX.length) : undefined;
    const agentId = this.#resultIdsByCallId.get(toolCallId);
    this.#add(agentId, `${toolCallId}-result`, { role: "tool", toolCallId, content, error });
  }

  /** Adds a message under the agent's id, unless that is taken: some agents give a result its parent message's id. */
  #add(agentId: string | undefined, fallbackId: string, fields: Omit<AgentMessage, "id">): void {
    const id = agentId && !this.messages.has(agentId) ? agentId : fallbackId;
    this.messages.set(id, { ...fields, id, encryptedValue: this.#encryptedValuesById.get(id) });
  }
}

/** Turns the outcome of an interrupt's tool call into its answer. Returns undefined if it needs none. */
function answerInterrupt(interrupt: SavedInterrupt, result: ToolMessage | undefined): InterruptAnswer | undefined {
  const interruptId = interrupt.id;
  const content = result?.content ?? CANCELLED;
  const approval = result?.approval;
  if (approval || content.startsWith(formatDenial())) {
    const payload = { approved: approval?.approved === true, reason: approval?.reason };
    return { interruptId, status: "resolved", payload };
  }
  if (content.startsWith(CANCELLED_PREFIX)) return { interruptId, status: "cancelled" };
  if (interrupt.wants === "result") return { interruptId, status: "resolved", payload: tryParse(content) ?? content };
  // An approved call already has a result, so an earlier request delivered the approval and then failed.
  return undefined;
}

/**
 * Builds the body of a request to an AG-UI agent from a conversation in OpenAI's format. If the agent's latest run
 * ended with interrupts, the request also answers them.
 */
export function toRunInput(options: RunOptions): RunInput {
  const { threadId, messages, getFallbackId, tools, state, context = [], forwardedProps = {} } = options;
  const states = messages.flatMap(getSavedStates);
  const converter = new MessageConverter(messages, states, getFallbackId);
  converter.convert();

  const input: RunInput = {
    threadId,
    protocolVersion: "1.0",
    state: state ?? {},
    context,
    forwardedProps,
    runId: createRandomId(),
    messages: [...converter.messages.values()],
    tools: tools.map(({ name, description = "", parameters = { type: "object", properties: {} } }) => ({
      name,
      description,
      parameters,
    })),
  };

  const previousRun = states.findLast(({ run }) => run)?.run;
  if (!previousRun) return input;
  const resume = previousRun.interrupts
    .map((interrupt) => answerInterrupt(interrupt, converter.resultsByCallId.get(interrupt.callId)))
    .filter((answer) => answer !== undefined);
  return resume.length > 0 ? { ...input, resume, parentRunId: previousRun.id } : input;
}
