import type { BackendTurn } from "../../message/backend.ts";
import { MODEL_TOKEN_PREFIX } from "../../message/openai-messages.ts";
import { createError, createTruncatedError } from "../../protocol/error.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../../protocol/events.ts";
import { tryParse } from "../../utils/json.ts";
import { readReply, type Emit, type EventReader } from "../read-reply.ts";
import { NAME, PROVIDER, type Interrupt, type Kept } from "./provider-state.ts";
import { patched, type Operation } from "./patch.ts";
import type { AgentMessage, RunInput } from "./run-input.ts";

type Asked = {
  id: string;
  reason: string;
  toolCallId?: string;
  message?: string;
  responseSchema?: { properties?: { approved?: unknown } };
};
type Event = Record<"type" | "messageId" | "toolCallId" | "toolCallName" | "parentMessageId" | "role", string> &
  Record<"entityId" | "encryptedValue" | "activityType" | "name" | "message", string> &
  Record<"content" | "snapshot" | "value" | "replace", unknown> & {
    delta: string & Operation[];
    runId?: string;
    patch: Operation[];
    messages: (AgentMessage & {
      toolCallId?: string;
      toolCalls?: { id: string; function: { name: string; arguments: string } }[];
    })[];
    outcome?: { type: string; interrupts?: Asked[] };
    usage?: { inputTokens?: number; outputTokens?: number; cachedInputTokens?: number }[];
  };

const TANSTACK_BROWSER_TOOL = "tanstack:client_tool_execution";

/** Reads a run's events. `activities` holds the content of each activity so far, by its id. */
export function createRunReader(emit: Emit, run: RunInput, activities: Map<unknown, unknown>): EventReader {
  /** What the answer has already, by id, and its texts too: a snapshot may give a message another id. */
  const seen = new Set<unknown>();
  const unanswered = new Set<string>();
  const writingArgs = new Set<string>();
  const open = { text: "", reasoning: "", call: "" };
  const written = { text: "", reasoning: "" };
  let step: "empty" | "begun" | "has text" | "has a result" = "empty";
  let state = run.state;
  let finished: Event | undefined;
  let usage: Required<Omit<CompletionUsage, "cost" | "model">> | null = null;

  const keep = (kept: Kept) => emit({ type: "provider-state", provider: PROVIDER, state: kept });
  const showData = (name: string, id: string | undefined, data: unknown) => emit({ type: "data", name, id, data });

  function closeReasoning() {
    if (open.reasoning) keep({ reasoning: { id: open.reasoning, content: written.reasoning } });
    open.reasoning = written.reasoning = "";
  }

  /** A step holds one text, and nothing that began after a result. */
  function makeRoom(kind: "text" | "other") {
    closeReasoning();
    finished = undefined;
    if (!writingArgs.size && (step === "has a result" || (step === "has text" && kind === "text"))) {
      emit({ type: "step" });
      [step, open.text] = ["empty", ""];
    }
    if (kind === "text" || step === "empty") step = kind === "text" ? "has text" : "begun";
  }

  function write(type: "text" | "reasoning", given: string | undefined, delta: string | undefined) {
    const id = given ?? (open[type] || `${run.runId}-${seen.size}`);
    if (id !== open[type] || (step === "has a result" && delta)) {
      makeRoom(type === "text" ? type : "other");
      seen.add(id).add(written.text);
      [open[type], written[type]] = [id, ""];
    }
    if (!delta) return;
    if (type === "text" && !written.text) keep({ text: id });
    written[type] += delta;
    emit({ type, delta });
  }

  function writeCall(given: string | undefined, name: string | undefined, parent: string | undefined, delta?: string) {
    const id = (open.call = given ?? open.call);
    if (name && !seen.has(id)) {
      makeRoom("other");
      for (const set of [seen, unanswered, writingArgs]) set.add(id);
      emit({ type: "tool-start", id, name, undecided: true });
      if (parent) keep({ parentOf: [id, parent] });
    }
    if (delta && writingArgs.has(id)) emit({ type: "tool-args", id, delta });
  }

  function settle(id: string, messageId: string, content: unknown) {
    const parsed = typeof content === "string" && /^\s*[[{]/.test(content) && tryParse(content);
    seen.add(`result ${id}`);
    writingArgs.delete(id);
    if (unanswered.delete(id)) step = "has a result";
    emit({ type: "tool-result", id, result: parsed || content });
    keep({ lasting: true, resultOf: [id, messageId] });
  }

  const sinceQuestion = <Message extends AgentMessage>(messages: Message[]) =>
    messages.slice(messages.findLastIndex(({ role }) => role === "user") + 1);

  function readSnapshot(messages: Event["messages"]) {
    const wasFinished = finished;
    seen.add(written.text);
    for (const { id, role, content, toolCalls, toolCallId } of sinceQuestion(messages)) {
      const isNew = !seen.has(id) && !seen.has(content) && typeof content === "string";
      if (isNew && content && (role === "assistant" || role === "reasoning"))
        write(role === "reasoning" ? role : "text", id, content);
      for (const call of toolCalls ?? [])
        if (!seen.has(call.id)) writeCall(call.id, call.function.name, id, call.function.arguments);
      if (toolCallId && seen.has(toolCallId) && !seen.has(`result ${toolCallId}`)) settle(toolCallId, id, content);
    }
    finished = wasFinished;
  }

  function read(event: Event) {
    // Servers in Python write null for a field that they have not set.
    for (const field in event) (event as Record<string, unknown>)[field] ??= undefined;
    const { type, messageId, toolCallId, delta, content, activityType } = event;
    if (/^TEXT_MESSAGE_(START|C)/.test(type)) return write("text", messageId, delta);
    if (/^(REASONING|THINKING_TEXT)_MESSAGE_(START|C)/.test(type)) return write("reasoning", messageId, delta);
    if (/^TOOL_CALL_(START|ARGS|CHUNK)/.test(type))
      return writeCall(toolCallId, event.toolCallName, event.parentMessageId, delta);
    switch (type) {
      case "TOOL_CALL_END":
        return void writingArgs.delete(toolCallId);
      case "TOOL_CALL_RESULT":
        return settle(toolCallId, messageId, content);
      case "REASONING_ENCRYPTED_VALUE":
        return keep({ lasting: true, encrypted: [event.entityId, event.encryptedValue] });
      case "STATE_SNAPSHOT":
      case "STATE_DELTA":
        return showData("state", "state", (state = delta ? patched(state, delta) : event.snapshot));
      case "ACTIVITY_SNAPSHOT":
      case "ACTIVITY_DELTA":
        if (event.patch && !activities.has(messageId)) return;
        if (event.replace === false && activities.has(messageId)) return;
        activities.set(messageId, event.patch ? patched(activities.get(messageId), event.patch) : content);
        return showData(activityType, messageId, activities.get(messageId));
      case "CUSTOM":
        return showData(event.name, undefined, event.value ?? null);
      case "MESSAGES_SNAPSHOT":
        return readSnapshot(event.messages);
      case "RUN_STARTED":
        return void (finished = undefined);
      case "RUN_ERROR":
        throw createError("provider", event.message);
      // TanStack AI sends one after each call of its model, and goes on.
      case "RUN_FINISHED":
        finished = event;
        for (const { inputTokens, outputTokens, cachedInputTokens } of event.usage ?? []) {
          usage ??= { prompt_tokens: 0, completion_tokens: 0, prompt_tokens_details: { cached_tokens: 0 } };
          usage.prompt_tokens += inputTokens ?? 0;
          usage.completion_tokens += outputTokens ?? 0;
          usage.prompt_tokens_details.cached_tokens += cachedInputTokens ?? 0;
        }
    }
  }

  function ask({ id, reason, toolCallId, message, responseSchema }: Asked): Interrupt {
    const isOwn = !seen.has(toolCallId);
    const callId = isOwn ? id : toolCallId!;
    const wantsResult =
      reason === TANSTACK_BROWSER_TOOL || (isOwn && responseSchema && !responseSchema.properties?.approved);
    if (isOwn)
      writeCall(
        callId,
        reason,
        undefined,
        JSON.stringify({ message, responseSchema: wantsResult ? responseSchema : undefined }),
      );
    if (!wantsResult) emit({ type: "tool-approval", id: callId, token: MODEL_TOKEN_PREFIX + id });
    return { id, callId, isOwn, wants: wantsResult ? "result" : "approval" };
  }

  for (const { id, content, toolCalls, toolCallId } of sinceQuestion(run.messages as Event["messages"])) {
    seen
      .add(id)
      .add(content ?? id)
      .add(`result ${toolCallId}`);
    for (const call of toolCalls ?? []) seen.add(call.id);
  }

  return {
    read,
    end() {
      if (!finished) throw createTruncatedError();
      const { outcome, runId = run.runId } = finished;
      closeReasoning();
      keep({ lasting: true, run: { id: runId, interrupts: outcome?.interrupts?.map(ask) ?? [] } });
      emit({ type: "end", reason: outcome?.type === "cancelled" ? STOPPED : unanswered.size ? "tool_calls" : "stop" });
      emit({ type: "done", usage });
    },
  };
}

export function readRun(
  body: ReadableStream<Uint8Array>,
  turn: BackendTurn,
  run: RunInput,
  activities: Map<unknown, unknown>,
): AsyncIterable<AIEvent> {
  return readReply(NAME, body, turn, (emit) => createRunReader(emit, run, activities));
}
