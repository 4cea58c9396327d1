import type { BackendTurn } from "../../message/backend.ts";
import { getToolCalls } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import { createError, createTruncatedError } from "../../protocol/error.ts";
import type { AIEvent } from "../../protocol/events.ts";
import { isObject } from "../../utils/json.ts";
import { readReply, type Emit, type EventReader } from "../../integrations/read-reply.ts";
import { NAME, PROVIDER, type Fields, type Kept, type Prose } from "../../integrations/ai-sdk/provider-state.ts";

type Source = { url?: string; title?: string };
type Chunk = Fields &
  Source &
  Record<
    "type" | "id" | "delta" | "toolCallId" | "toolName" | "inputTextDelta" | "approvalId" | "mediaType",
    string
  > & {
    messageId?: string;
    errorText?: string;
    finishReason?: string;
    citations?: { source?: Source }[];
  };

type Call = { args: string; isText: boolean };

// These belong to the step before, or to none.
const OUTSIDE_A_STEP = /^(tool-result|data|metadata|end|done)$/;

/** Reads a UI message stream. `continued` is the answer that it goes on with. */
function createChunkReader(send: Emit, continued: ChatMessage | undefined): EventReader {
  const denied = getToolCalls(continued?.parts ?? []).filter(({ state }) => state === "denied");
  const calls = new Map<string, Call>();
  const unanswered = new Set<string>();
  const blocks = new Map<string, { from?: number; to?: number; fields?: Fields }>();
  let lengths = { text: 0, reasoning: 0 };
  let step: "empty" | "begun" = "empty";
  let stream: "between steps" | "in a step" | "whole" = "between steps";
  let messageId: string | undefined;
  let idIsKept = false;
  let reason: string | undefined;

  function emit(event: AIEvent) {
    if (!OUTSIDE_A_STEP.test(event.type)) step = "begun";
    send(event);
    // Not before there is anything else, so that an answer of which nothing came stays empty.
    if (messageId && !idIsKept && (step === "begun" || event.type === "data") && event.type !== "step") {
      idIsKept = true;
      keep({ id: messageId });
    }
  }

  const keep = (state: Kept) => emit({ type: "provider-state", provider: PROVIDER, state });

  function keepOfCall({ toolCallId }: Chunk, fields: Fields) {
    if (Object.values(fields).some((value) => value !== undefined))
      keep({ call: toolCallId, fields: JSON.parse(JSON.stringify(fields)) as Fields });
  }

  function readBlock(type: Prose, phase: string, { id, delta, providerMetadata, citations }: Chunk) {
    const block = blocks.get(type + id) ?? {};
    blocks.set(type + id, block);
    if (providerMetadata) block.fields = { providerMetadata };
    if (delta) {
      block.from ??= lengths[type];
      block.to = lengths[type] += delta.length;
      emit({ type, delta });
    }
    for (const { source } of citations ?? [])
      if (source?.url) emit({ type: "source", url: source.url, title: source.title });
    if (phase !== "end") return;
    blocks.delete(type + id);
    if (block.fields)
      keep({ block: [type, block.from ?? lengths[type], block.to ?? lengths[type]], fields: block.fields });
  }

  function readInput(phase: string, chunk: Chunk) {
    const { toolCallId: id, toolName: name, input, inputTextDelta, dynamic, toolMetadata, providerMetadata } = chunk;
    if (!calls.has(id)) {
      calls.set(id, { args: "", isText: chunk.inputEncoding === "text" });
      unanswered.add(id);
      emit({
        type: "tool-start",
        id,
        name,
        ...(chunk.providerExecuted ? { server: true, byProvider: true } : { undecided: true }),
      });
    }
    const call = calls.get(id)!;
    const whole = phase === "available" || phase === "error" ? JSON.stringify(input ?? {}) : undefined;
    const delta = whole ? (call.args ? "" : whole) : call.isText ? "" : inputTextDelta;
    if (delta) emit({ type: "tool-args", id, delta });
    call.args += delta ?? "";
    // `input` has been through the tool's schema, and is what an approval is signed over.
    keepOfCall(chunk, {
      dynamic,
      toolMetadata,
      callProviderMetadata: providerMetadata,
      input: whole && whole !== call.args ? input : undefined,
    });
    if (phase === "error") readOutput(phase, { ...chunk, providerMetadata: undefined });
  }

  function readOutput(phase: string, chunk: Chunk) {
    const { toolCallId: id, output, errorText = "The call was denied.", preliminary, providerMetadata } = chunk;
    if (preliminary || (phase === "denied" && denied.some((call) => call.id === id))) return;
    unanswered.delete(id);
    emit({ type: "tool-result", id, ...(phase === "available" ? { result: output } : { error: errorText }) });
    keepOfCall(chunk, { resultProviderMetadata: providerMetadata });
    if (phase === "denied" && calls.has(id)) keep({ call: id, fields: { approval: null } });
  }

  function beginStep(again?: true) {
    if (step === "begun") send({ type: "step", ...(again && { again }) });
    if (again) unanswered.clear();
    if (again) idIsKept = false;
    [step, stream, lengths] = ["empty", "in a step", { text: 0, reasoning: 0 }];
    calls.clear();
  }

  function read(chunk: Chunk) {
    const { type, id, url, title, mediaType, messageMetadata, approvalId } = chunk;
    const [, kind, phase = ""] =
      /^(text|reasoning|tool-input|tool-output)-(start|delta|end|available|error|denied)$/.exec(type) ?? [];
    if (isObject(messageMetadata)) emit({ type: "metadata", metadata: messageMetadata });
    if (kind === "text" || kind === "reasoning") return readBlock(kind, phase, chunk);
    if (kind) return kind === "tool-input" ? readInput(phase, chunk) : readOutput(phase, chunk);
    switch (type) {
      case "start":
        return void (messageId ??= chunk.messageId);
      case "start-step":
      case "reset-step":
        return beginStep(type === "reset-step" || undefined);
      case "finish-step":
        return void (stream = "between steps");
      case "tool-approval-request": {
        const { signature, inputSchemaInput, isAutomatic, toolCallId, approvalDescriptor: descriptor } = chunk;
        keepOfCall(chunk, { approval: { id: approvalId, signature, inputSchemaInput, isAutomatic, descriptor } });
        return isAutomatic ? undefined : emit({ type: "tool-approval", id: toolCallId, token: approvalId });
      }
      case "source-url":
        return emit({ type: "source", url: url!, ...(title && { title }) });
      case "file":
        return emit({ type: "file", url: url!, mediaType });
      case "source-document":
      case "custom":
      case "reasoning-file":
      case "steering-message":
        return keep({ fields: chunk });
      case "error":
        throw createError("provider", chunk.errorText ?? "The route reported an error.");
      case "abort":
        throw createTruncatedError();
      case "finish":
        [stream, reason] = ["whole", chunk.finishReason ?? reason];
        return;
      // A stream that is written by hand has no `finish`.
      case "[DONE]":
        if (stream === "between steps") stream = "whole";
        return;
      default:
        if (!type.startsWith?.("data-")) return;
        emit({
          type: "data",
          name: type.slice(5),
          ...(id && { id }),
          data: chunk.data,
          ...(!!chunk.transient && { transient: true }),
        });
    }
  }

  return {
    read,
    end() {
      if (stream !== "whole" || reason === "interrupted") throw createTruncatedError();
      if (reason === "error") throw createError("provider", "The route reported an error.");
      send({ type: "end", reason: reason?.replace("-", "_") ?? (unanswered.size ? "tool_calls" : "stop") });
    },
  };
}

export function readUIMessageStream(body: ReadableStream<Uint8Array>, turn: BackendTurn): AsyncIterable<AIEvent> {
  return readReply(NAME, body, turn, (emit) => createChunkReader(emit, turn.chat?.messages.at(-1)));
}
