import { toProviderError } from "../../../model/parsers/provider-error.ts";
import { LONGEST_HIDDEN_WORK_MS, type EventWriter } from "../../../model/parsers/event-writer.ts";
import { toBase64 } from "../../../utils/base64.ts";
import { toModelError } from "../../../model/failures.ts";
import { redactMessage } from "../../../model/redact.ts";
import { AIStreamError, createError, getErrorMessage, createTruncatedError } from "../../../protocol/error.ts";
import type { CompletionUsage } from "../../../protocol/events.ts";
import { isObject, tryParse } from "../../../utils/json.ts";

type Count = number | { total?: number; cacheRead?: number; cacheWrite?: number };
type FileData = string | Uint8Array | { type: "data"; data: string | Uint8Array } | { type: "url"; url: URL };

export type StreamPart = Record<"type" | "id" | "delta" | "toolCallId" | "toolName" | "input" | "mediaType", string> &
  Partial<Record<"url" | "title" | "kind" | "inputEncoding", string>> &
  Partial<Record<"providerExecuted" | "isError" | "preliminary", boolean>> &
  Record<"result" | "error", unknown> & {
    providerMetadata?: Record<string, Record<string, unknown> | undefined>;
    data: FileData;
    citations?: { source?: { url?: string; title?: string } }[];
    finishReason: string | { unified: string };
    usage?: { inputTokens?: Count; outputTokens?: Count; cachedInputTokens?: number };
  };

type APICallError = {
  statusCode?: unknown;
  isRetryable?: unknown;
  responseHeaders?: Record<string, string>;
  responseBody?: unknown;
};

/** A provider package's error as one of ours. The error itself is left behind, since it holds the whole request. */
export function toFailure(thrown: unknown): AIStreamError {
  const { statusCode: status, isRetryable, responseHeaders: headers, responseBody } = Object(thrown) as APICallError;
  if (thrown instanceof AIStreamError) return thrown;
  if (thrown instanceof Error && status === undefined && isRetryable === undefined) return toModelError(thrown);
  const response =
    typeof status === "number" && status >= 400 && status < 600 ? new Response(null, { status, headers }) : undefined;
  const body = typeof responseBody === "string" && tryParse(responseBody);
  const error = toProviderError(body || (thrown instanceof Error ? getErrorMessage(thrown) : thrown), response);
  // Where there is a status, we know better: to them, a quota that is spent for the day can be tried again.
  const retryable =
    response || typeof isRetryable !== "boolean" ? error.retryable && isRetryable !== false : isRetryable;
  const { code, message, retryAfterMs, about } = error;
  return createError(code, redactMessage(message), { status: error.status, retryAfterMs, about, retryable });
}

function usageOf({ usage = {}, providerMetadata }: StreamPart): CompletionUsage {
  const { inputTokens: input, outputTokens: output, cachedInputTokens } = usage;
  const totalOf = (count: Count | undefined) => (typeof count === "object" ? count?.total : count) ?? 0;
  // In version 2, Anthropic's and Bedrock's input leaves the cache out.
  const { anthropic, bedrock } = typeof input === "number" ? { ...providerMetadata } : {};
  const written = Number(anthropic?.cacheCreationInputTokens ?? Object(bedrock?.usage).cacheWriteInputTokens) || 0;
  const { cacheRead = cachedInputTokens ?? 0, cacheWrite = written } = isObject(input) ? input : {};
  return {
    prompt_tokens: totalOf(input) + ((anthropic ?? bedrock) ? cacheRead + cacheWrite : 0),
    completion_tokens: totalOf(output),
    ...((cacheRead || cacheWrite) && {
      prompt_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
    }),
  };
}

function urlOf(data: FileData, mediaType: string): string {
  if (typeof data === "string") return `data:${mediaType};base64,${data}`;
  if (data instanceof Uint8Array) return urlOf(toBase64(data), mediaType);
  return data.type === "url" ? String(data.url) : urlOf(data.data, mediaType);
}

/** Returns a function that reads one part of a model's stream into the sink. */
export function createPartReader(sink: EventWriter): (part: StreamPart) => void {
  const blocks = new Map<string, { text: string; first: boolean; providerOptions?: unknown }>();
  const calls = new Map<string, { id: string; args: "none" | "streamed" | "not JSON"; whole?: object }>();
  let hasSpoken = false;

  function readBlock(kind: string, phase: string, { id, delta, providerMetadata, citations }: StreamPart) {
    const block = blocks.get(kind + id) ?? { text: "", first: !hasSpoken };
    blocks.set(kind + id, block);
    block.providerOptions = providerMetadata ?? block.providerOptions;
    if (kind === "text") {
      hasSpoken ||= !!delta;
      sink.text(delta);
      for (const { source } of citations ?? []) sink.source(source?.url, source?.title);
    } else {
      // A model whose reasoning is hidden may now be silent for long.
      if (phase === "start") sink.working(LONGEST_HIDDEN_WORK_MS);
      block.text += delta ?? "";
      sink.reasoning(delta);
    }
    if (phase !== "end") return;
    blocks.delete(kind + id);
    const { text, first, providerOptions } = block;
    if (kind === "text" && providerOptions) sink.keep({ type: "of-text", providerOptions });
    // Some providers end their reasoning only after the text.
    if (kind !== "text") sink.keep({ type: "reasoning", text, ...(first && { first }), providerOptions });
  }

  function callOf(givenId: string, { toolName, providerExecuted, inputEncoding }: StreamPart) {
    hasSpoken = true;
    if (!calls.has(givenId))
      calls.set(givenId, {
        id: sink.startCall(givenId, toolName, providerExecuted),
        args: inputEncoding === "text" ? "not JSON" : "none",
      });
    return calls.get(givenId)!;
  }

  function readCall(part: StreamPart) {
    const { toolCallId, toolName, input, providerExecuted, providerMetadata: providerOptions } = part;
    const call = callOf(toolCallId, part);
    if (call.args !== "streamed") sink.args(call.id, input);
    if (providerExecuted)
      call.whole = {
        type: "tool-call",
        toolCallId,
        toolName,
        input: tryParse(input) ?? {},
        providerExecuted,
        providerOptions,
      };
    else if (providerOptions) sink.keep({ type: "of-call", providerOptions });
  }

  function readResult({ toolCallId, toolName, result, isError, providerMetadata: providerOptions }: StreamPart) {
    const call = calls.get(toolCallId);
    if (!call) return;
    sink.providerResult(call.id, result, isError ? JSON.stringify(result) : undefined);
    const output = { type: isError ? "error-json" : "json", value: result };
    // As a pair, since a provider refuses either alone.
    if (call.whole)
      sink.keep({
        type: "parts",
        parts: [call.whole, { type: "tool-result", toolCallId, toolName, output, providerOptions }],
      });
  }

  function finish(part: StreamPart) {
    const reason = typeof part.finishReason === "object" ? part.finishReason.unified : part.finishReason;
    sink.setUsage(usageOf(part));
    if (reason === "interrupted") throw createTruncatedError();
    if (reason === "error") throw toProviderError(undefined);
    sink.end(reason.replace("-", "_"));
    sink.closed = true;
  }

  return (part) => {
    const { type, mediaType, providerMetadata: providerOptions } = part;
    const [, kind, phase] = /^(text|reasoning)-(start|delta|end)$/.exec(type) ?? [];
    if (kind) return readBlock(kind, phase!, part);
    switch (type) {
      case "tool-input-start":
        return void callOf(part.id, part);
      case "tool-input-delta": {
        const call = calls.get(part.id);
        if (!call || call.args === "not JSON" || !part.delta) return;
        call.args = "streamed";
        return sink.args(call.id, part.delta);
      }
      case "tool-call":
        return readCall(part);
      case "tool-result":
        return part.preliminary ? undefined : readResult(part);
      case "tool-approval-request":
        throw createError("provider", "A tool of the provider's own asks for approval. Turn that off in `params`.");
      case "source":
        return sink.source(part.url, part.title);
      case "file":
        return sink.emit({ type: "file", url: urlOf(part.data, mediaType), mediaType });
      case "custom":
        return sink.keep({ type: "parts", parts: [{ type, kind: part.kind, providerOptions }] });
      case "reasoning-file":
        return sink.keep({
          type: "parts",
          parts: [{ type, mediaType, data: { type: "url", url: urlOf(part.data, mediaType) }, providerOptions }],
        });
      case "error":
        throw toFailure(part.error);
      case "finish":
        return finish(part);
    }
  };
}
