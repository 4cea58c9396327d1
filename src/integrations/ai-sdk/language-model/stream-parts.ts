import { MAX_HIDDEN_WORK_MS, type EventWriter } from "../../../model/parsers/event-writer.ts";
import { toProviderError } from "../../../model/parsers/provider-error.ts";
import { createError, createTruncatedError } from "../../../protocol/error.ts";
import { toBase64 } from "../../../utils/base64.ts";
import { tryParse } from "../../../utils/json.ts";
import { fromSDKError } from "./errors.ts";
import { toCompletionUsage, type ProviderMetadata, type SDKUsage } from "./usage.ts";

type FileData = string | Uint8Array | { type: "data"; data: string | Uint8Array } | { type: "url"; url: URL };

/**
 * One part of the stream that an AI SDK model's `doStream` returns. The fields of all part types are merged here, so a
 * required field is present only in the types that use it.
 */
export type StreamPart = {
  type: string;
  /** The id of a text block, a reasoning block, or a tool call whose input is streaming. */
  id: string;
  providerMetadata?: ProviderMetadata;

  // Text and reasoning.
  delta?: string;
  citations?: { source?: { url?: string; title?: string } }[];

  // Tool calls and their results.
  toolCallId: string;
  toolName: string;
  input: string;
  inputEncoding?: string;
  providerExecuted?: boolean;
  result: unknown;
  isError?: boolean;
  preliminary?: boolean;

  // Sources, files and custom parts.
  url?: string;
  title?: string;
  mediaType: string;
  data: FileData;
  kind?: string;

  // The end of the stream.
  finishReason: string | { unified: string };
  usage?: SDKUsage;
  error: unknown;
};

type OpenReasoning = { text: string; precedesAnswer: boolean; providerOptions?: ProviderMetadata };
type Call = {
  /** The id in the events, which may differ from the id in the stream. */
  id: string;
  /** Deltas of `plain-text` input are not JSON, so they are skipped in favour of the complete input. */
  input: "not-streamed" | "streamed" | "plain-text";
  /** The call as a prompt part, if the provider runs the tool itself. */
  providerCallPart?: object;
};

/**
 * Parses the stream of an AI SDK language model into an `EventWriter`. The `providerMetadata` of a part has to go back to
 * the model as `providerOptions` in the next request, so it is written as provider state.
 */
export class StreamPartParser {
  readonly #writer: EventWriter;
  readonly #textMetadata = new Map<string, ProviderMetadata>();
  readonly #openReasoning = new Map<string, OpenReasoning>();
  readonly #calls = new Map<string, Call>();
  /** Whether there has been any text or tool call. */
  #hasAnswerStarted = false;

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  /** Handles one part. Throws if the part reports a failure. */
  parse(part: StreamPart): void {
    const { type, mediaType, providerMetadata: providerOptions } = part;
    switch (type) {
      case "text-start":
      case "text-delta":
      case "text-end":
        return this.#readText(part);
      case "reasoning-start":
      case "reasoning-delta":
      case "reasoning-end":
        return this.#readReasoning(part);
      case "tool-input-start":
        this.#getOrStartCall(part.id, part);
        return;
      case "tool-input-delta":
        return this.#readInputDelta(part);
      case "tool-call":
        return this.#readCall(part);
      case "tool-result":
        return this.#readResult(part);
      case "tool-approval-request":
        throw createError("provider", "A tool of the provider's own asks for approval. Turn that off in `params`.");
      case "source":
        return this.#writer.writeSource(part.url, part.title);
      case "file":
        return this.#writer.write({ type: "file", url: toFileURL(part.data, mediaType), mediaType });
      case "custom":
        return this.#savePromptParts({ type, kind: part.kind, providerOptions });
      case "reasoning-file": {
        const data = { type: "url", url: toFileURL(part.data, mediaType) };
        return this.#savePromptParts({ type, mediaType, data, providerOptions });
      }
      case "error":
        throw fromSDKError(part.error);
      case "finish":
        return this.#finish(part);
    }
  }

  #readText({ type, id, delta, providerMetadata, citations }: StreamPart): void {
    if (providerMetadata) this.#textMetadata.set(id, providerMetadata);
    if (delta) this.#hasAnswerStarted = true;
    this.#writer.writeText(delta);
    for (const { source } of citations ?? []) this.#writer.writeSource(source?.url, source?.title);

    if (type !== "text-end") return;
    const providerOptions = this.#textMetadata.get(id);
    this.#textMetadata.delete(id);
    if (providerOptions) this.#writer.writeProviderState({ type: "of-text", providerOptions });
  }

  #readReasoning({ type, id, delta, providerMetadata }: StreamPart): void {
    const block = this.#openReasoning.get(id) ?? { text: "", precedesAnswer: !this.#hasAnswerStarted };
    this.#openReasoning.set(id, block);
    if (providerMetadata) block.providerOptions = providerMetadata;
    // A model whose reasoning is hidden may be silent for a long time after this.
    if (type === "reasoning-start") this.#writer.reportWork(MAX_HIDDEN_WORK_MS);
    if (delta) block.text += delta;
    this.#writer.writeReasoning(delta);

    if (type !== "reasoning-end") return;
    this.#openReasoning.delete(id);
    const { text, precedesAnswer, providerOptions } = block;
    // Some providers end their reasoning only after the text, so `first` records that it belongs before the text.
    const position = precedesAnswer ? { first: true } : {};
    this.#writer.writeProviderState({ type: "reasoning", text, ...position, providerOptions });
  }

  #getOrStartCall(streamId: string, { toolName, providerExecuted, inputEncoding }: StreamPart): Call {
    this.#hasAnswerStarted = true;
    let call = this.#calls.get(streamId);
    if (!call) {
      const id = this.#writer.startCall(streamId, toolName, providerExecuted);
      call = { id, input: inputEncoding === "text" ? "plain-text" : "not-streamed" };
      this.#calls.set(streamId, call);
    }
    return call;
  }

  #readInputDelta({ id, delta }: StreamPart): void {
    const call = this.#calls.get(id);
    if (!call || call.input === "plain-text" || !delta) return;
    call.input = "streamed";
    this.#writer.writeArgs(call.id, delta);
  }

  #readCall(part: StreamPart): void {
    const { toolCallId, toolName, providerExecuted, providerMetadata: providerOptions } = part;
    const call = this.#getOrStartCall(toolCallId, part);
    if (call.input !== "streamed") this.#writer.writeArgs(call.id, part.input);

    if (providerExecuted) {
      const input = tryParse(part.input) ?? {};
      call.providerCallPart = { type: "tool-call", toolCallId, toolName, input, providerExecuted, providerOptions };
    } else if (providerOptions) {
      this.#writer.writeProviderState({ type: "of-call", providerOptions });
    }
  }

  #readResult(part: StreamPart): void {
    const { toolCallId, toolName, result, isError, providerMetadata: providerOptions } = part;
    const call = this.#calls.get(toolCallId);
    if (!call || part.preliminary) return;
    this.#writer.writeProviderResult(call.id, result, isError ? JSON.stringify(result) : undefined);

    if (!call.providerCallPart) return;
    const output = { type: isError ? "error-json" : "json", value: result };
    const resultPart = { type: "tool-result", toolCallId, toolName, output, providerOptions };
    // The call and its result are saved together, because providers refuse a request that has only one of them.
    this.#savePromptParts(call.providerCallPart, resultPart);
  }

  /** Saves parts that go into the next request's prompt unchanged. */
  #savePromptParts(...parts: object[]): void {
    this.#writer.writeProviderState({ type: "parts", parts });
  }

  #finish({ finishReason, usage, providerMetadata }: StreamPart): void {
    const reason = typeof finishReason === "object" ? finishReason.unified : finishReason;
    this.#writer.setUsage(toCompletionUsage(usage, providerMetadata));
    if (reason === "interrupted") throw createTruncatedError();
    if (reason === "error") throw toProviderError(undefined);
    this.#writer.end(reason.replace("-", "_"));
    this.#writer.close();
  }
}

function toFileURL(data: FileData, mediaType: string): string {
  if (typeof data === "string") return `data:${mediaType};base64,${data}`;
  if (data instanceof Uint8Array) return toFileURL(toBase64(data), mediaType);
  return data.type === "url" ? String(data.url) : toFileURL(data.data, mediaType);
}
