import { createTruncatedError } from "../../protocol/error.ts";
import { isObject } from "../../utils/json.ts";
import { toProviderError } from "./provider-error.ts";
import type { Dialect, EventWriter } from "./event-writer.ts";

type Chunk = {
  type: string;
  id?: string;
  delta?: string;
  toolCallId: string;
  toolName?: string;
  providerExecuted?: boolean;
  inputTextDelta?: string;
  input?: unknown;
  output?: unknown;
  preliminary?: boolean;
  errorText?: string;
  url: string;
  title?: string;
  mediaType: string;
  data?: unknown;
  messageMetadata?: unknown;
  finishReason?: string;
};

const FIRST_TYPES = /^(start|start-step|(text|reasoning)-(start|delta)|tool-input-(start|available)|data-.+)$/;

function createReader(sink: EventWriter) {
  const calls = new Map<string, { id: string; byProvider?: boolean; hasArgs: boolean }>();
  let stepped = false;

  function callOf({ toolCallId, toolName = "", providerExecuted }: Chunk) {
    const call = calls.get(toolCallId) ?? {
      id: sink.startCall(toolCallId, toolName, providerExecuted),
      byProvider: providerExecuted,
      hasArgs: false,
    };
    calls.set(toolCallId, call);
    return call;
  }

  function settle({ toolCallId }: Chunk, result: unknown, error?: string) {
    const call = calls.get(toolCallId);
    if (call?.byProvider) sink.providerResult(call.id, result, error);
    else sink.emit({ type: "tool-result", id: call?.id ?? toolCallId, ...(error ? { error } : { result }) });
  }

  function read(chunk: Chunk) {
    if (isObject(chunk.messageMetadata)) sink.emit({ type: "metadata", metadata: chunk.messageMetadata });
    switch (chunk.type) {
      case "text-delta":
        return sink.text(chunk.delta);
      case "reasoning-delta":
        return sink.reasoning(chunk.delta);
      case "tool-input-start":
        return void callOf(chunk);
      case "tool-input-delta":
      case "tool-input-available":
      case "tool-input-error": {
        const call = callOf(chunk);
        const args = chunk.inputTextDelta ?? (call.hasArgs ? "" : chunk.input);
        sink.args(call.id, args);
        call.hasArgs ||= !!args;
        return chunk.errorText ? settle(chunk, null, chunk.errorText) : undefined;
      }
      case "tool-output-available":
        return chunk.preliminary ? undefined : settle(chunk, chunk.output);
      case "tool-output-error":
        return settle(chunk, null, chunk.errorText || "The tool failed.");
      case "tool-output-denied":
        return settle(chunk, null, "The call was denied.");
      case "tool-approval-request":
        return settle(chunk, null, "The AI SDK's approvals cannot be answered here. Use withTools for this tool.");
      case "source-url":
        return sink.source(chunk.url, chunk.title);
      case "file":
        return sink.emit({ type: "file", url: chunk.url, mediaType: chunk.mediaType });
      case "start-step":
        if (stepped) sink.step();
        stepped = true;
        return calls.clear();
      case "abort":
        return sink.fail(createTruncatedError());
      case "finish":
        if (chunk.finishReason === "error") return sink.fail(toProviderError(undefined));
        return sink.end(chunk.finishReason?.replace("-", "_") ?? "stop");
      default:
        if (!chunk.type?.startsWith("data-")) return;
        sink.emit({ type: "data", name: chunk.type.slice(5), ...(chunk.id && { id: chunk.id }), data: chunk.data });
    }
  }

  return { read };
}

/** The Vercel AI SDK's UI message stream. */
export const aiSDK: Dialect = {
  recognises: ({ type }) => typeof type === "string" && FIRST_TYPES.test(type),
  create: createReader,
};
