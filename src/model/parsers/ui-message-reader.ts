import { createError, createTruncatedError } from "../../protocol/error.ts";
import type { AIEvent } from "../../protocol/events.ts";
import { cloneAsJSON, isObject } from "../../utils/json.ts";
import type { UIMessageChunk } from "./ui-message-chunk.ts";
import { UI_MESSAGE_PROVIDER, type BlockType, type UIMessageState, type UIPartFields } from "./ui-message-state.ts";

/** A text or reasoning block that has not ended. `from` and `to` are its range in the step's text of that type. */
type OpenBlock = { from?: number; to?: number; fields?: UIPartFields };
/** `isPlainText` marks a tool whose streamed input is not JSON. */
type OpenCall = { argsText: string; isPlainText: boolean };

const DATA_PREFIX = "data-";
const ROUTE_ERROR = "The route reported an error.";
/** These events belong to the previous step or to none, so a step that has only these counts as empty. */
const STEPLESS_EVENTS = new Set(["tool-result", "data", "metadata"]);

/**
 * Translates the AI SDK's UI message stream into events. The `aiSDK()` backend uses it in the browser, and the AI SDK
 * parser uses it on the server, so it must not import server code. What the events have no field for is emitted as
 * provider state, from which the backend rebuilds the UI message for its next request.
 */
export class UIMessageReader {
  readonly #onEvent: (event: AIEvent) => void;
  readonly #deniedCallIds: string[];
  readonly #blocks = { text: new Map<string, OpenBlock>(), reasoning: new Map<string, OpenBlock>() };
  readonly #calls = new Map<string, OpenCall>();
  readonly #callsWithoutResult = new Set<string>();
  #position: "between-steps" | "in-step" | "finished" = "between-steps";
  #stepLengths = { text: 0, reasoning: 0 };
  #stepHasContent = false;
  #messageId: string | undefined;
  #isMessageIdSaved = false;
  #finishReason: string | undefined;

  /** `deniedCallIds` are the calls that the user has denied in the answer that this stream continues. */
  constructor(onEvent: (event: AIEvent) => void, deniedCallIds: string[] = []) {
    this.#onEvent = onEvent;
    this.#deniedCallIds = deniedCallIds;
  }

  /** Handles one chunk. Throws if the chunk reports an error or an abort. Unknown types are skipped. */
  read(chunk: UIMessageChunk): void {
    if (isObject(chunk.messageMetadata)) this.#emit({ type: "metadata", metadata: chunk.messageMetadata });
    switch (chunk.type) {
      case "text-start":
      case "text-delta":
      case "text-end":
        return this.#readBlock("text", chunk);
      case "reasoning-start":
      case "reasoning-delta":
      case "reasoning-end":
        return this.#readBlock("reasoning", chunk);
      case "tool-input-start":
      case "tool-input-delta":
        return this.#readToolInput(chunk);
      case "tool-input-available":
        return this.#readToolInput(chunk, JSON.stringify(chunk.input ?? {}));
      case "tool-input-error":
        this.#readToolInput(chunk, JSON.stringify(chunk.input ?? {}));
        // The metadata describes the call, and must not be saved again as that of the result.
        return this.#readToolOutput({ ...chunk, providerMetadata: undefined });
      case "tool-output-available":
      case "tool-output-error":
      case "tool-output-denied":
        return this.#readToolOutput(chunk);
      case "tool-approval-request":
        return this.#readApprovalRequest(chunk);
      case "source-url":
        return this.#emit({ type: "source", url: chunk.url, ...(chunk.title && { title: chunk.title }) });
      case "file":
        return this.#emit({ type: "file", url: chunk.url, mediaType: chunk.mediaType });
      case "source-document":
      case "custom":
      case "reasoning-file":
      case "steering-message":
        return this.#saveState({ fields: chunk });
      case "start":
        this.#messageId ??= chunk.messageId;
        return;
      case "start-step":
        return this.#startStep({ type: "step" });
      case "reset-step":
        // The step's content is discarded, and the saved message id may have been part of it.
        this.#callsWithoutResult.clear();
        this.#isMessageIdSaved = false;
        return this.#startStep({ type: "step", again: true });
      case "finish-step":
        this.#position = "between-steps";
        return;
      case "finish":
        this.#position = "finished";
        this.#finishReason = chunk.finishReason ?? this.#finishReason;
        return;
      case "[DONE]":
        // A stream that an app writes by hand has no `finish` chunk.
        if (this.#position === "between-steps") this.#position = "finished";
        return;
      case "error":
        throw createError("provider", chunk.errorText ?? ROUTE_ERROR);
      case "abort":
        throw createTruncatedError();
      default:
        if (typeof chunk.type === "string" && chunk.type.startsWith(DATA_PREFIX)) this.#readData(chunk);
    }
  }

  /** Emits the `end` event after the last chunk. Throws if the stream was truncated or finished with an error. */
  end(): void {
    const reason = this.#finishReason;
    if (this.#position !== "finished" || reason === "interrupted") throw createTruncatedError();
    if (reason === "error") throw createError("provider", ROUTE_ERROR);
    const inferredReason = this.#callsWithoutResult.size > 0 ? "tool_calls" : "stop";
    this.#onEvent({ type: "end", reason: reason?.replace("-", "_") ?? inferredReason });
  }

  #startStep(event: AIEvent): void {
    if (this.#stepHasContent) this.#onEvent(event);
    this.#position = "in-step";
    this.#stepHasContent = false;
    this.#stepLengths = { text: 0, reasoning: 0 };
    this.#calls.clear();
  }

  #readBlock(type: BlockType, chunk: UIMessageChunk): void {
    const { id, delta, providerMetadata } = chunk;
    const lengths = this.#stepLengths;
    const openBlocks = this.#blocks[type];
    let block = openBlocks.get(id);
    if (!block) {
      block = {};
      openBlocks.set(id, block);
    }

    if (providerMetadata) block.fields = { providerMetadata };
    if (delta) {
      block.from ??= lengths[type];
      lengths[type] += delta.length;
      block.to = lengths[type];
      this.#emit({ type, delta });
    }
    chunk.citations?.forEach(({ source }) => {
      if (source?.url) this.#emit({ type: "source", url: source.url, title: source.title });
    });

    if (chunk.type !== "text-end" && chunk.type !== "reasoning-end") return;
    openBlocks.delete(id);
    // A block with no text has an empty range at the current position.
    const { from = lengths[type], to = lengths[type], fields } = block;
    if (fields) this.#saveState({ block: [type, from, to], fields });
  }

  /** `finalArgsText` is the complete input as JSON, which only the call's last input chunk has. */
  #readToolInput(chunk: UIMessageChunk, finalArgsText?: string): void {
    const call = this.#calls.get(chunk.toolCallId) ?? this.#startCall(chunk);
    let delta: string | undefined;
    if (!finalArgsText) delta = call.isPlainText ? undefined : chunk.inputTextDelta;
    else if (!call.argsText) delta = finalArgsText;
    if (delta) {
      this.#emit({ type: "tool-args", id: chunk.toolCallId, delta });
      call.argsText += delta;
    }

    // The tool's schema may have changed the input, and an approval is signed over the changed value.
    const wasInputChanged = finalArgsText !== undefined && finalArgsText !== call.argsText;
    this.#saveCallFields(chunk.toolCallId, {
      dynamic: chunk.dynamic,
      toolMetadata: chunk.toolMetadata,
      callProviderMetadata: chunk.providerMetadata,
      input: wasInputChanged ? chunk.input : undefined,
    });
  }

  #startCall({ toolCallId: id, toolName: name, inputEncoding, providerExecuted }: UIMessageChunk): OpenCall {
    const call = { argsText: "", isPlainText: inputEncoding === "text" };
    this.#calls.set(id, call);
    this.#callsWithoutResult.add(id);
    // The stream does not say whether the route will run a call or leave it to the browser.
    this.#emit({
      type: "tool-start",
      id,
      name,
      ...(providerExecuted ? { server: true, byProvider: true } : { undecided: true }),
    });
    return call;
  }

  #readToolOutput(chunk: UIMessageChunk): void {
    const { type, toolCallId: id, errorText = "The call was denied." } = chunk;
    const isDenied = type === "tool-output-denied";
    // The route echoes the user's own denials, which the message already shows.
    if (chunk.preliminary || (isDenied && this.#deniedCallIds.includes(id))) return;

    this.#callsWithoutResult.delete(id);
    const outcome = type === "tool-output-available" ? { result: chunk.output } : { error: errorText };
    this.#emit({ type: "tool-result", id, ...outcome });
    this.#saveCallFields(id, { resultProviderMetadata: chunk.providerMetadata });
    // The route denied the call by itself, so there is no decision of the user's to send back.
    if (isDenied && this.#calls.has(id)) this.#saveCallFields(id, { approval: null });
  }

  #readApprovalRequest(chunk: UIMessageChunk): void {
    const { toolCallId, approvalId, signature, inputSchemaInput, isAutomatic, approvalDescriptor: descriptor } = chunk;
    const approval = { id: approvalId, signature, inputSchemaInput, isAutomatic, descriptor };
    this.#saveCallFields(toolCallId, { approval });
    if (!isAutomatic) this.#emit({ type: "tool-approval", id: toolCallId, token: approvalId });
  }

  #readData({ type, id, data, transient }: UIMessageChunk): void {
    const name = type.slice(DATA_PREFIX.length);
    this.#emit({ type: "data", name, ...(id && { id }), data, ...(transient && { transient: true }) });
  }

  #emit(event: AIEvent): void {
    this.#stepHasContent ||= !STEPLESS_EVENTS.has(event.type);
    this.#onEvent(event);
    // The message id is saved only after some content, so that an answer with no content has no parts.
    if (this.#messageId && !this.#isMessageIdSaved && (this.#stepHasContent || event.type === "data")) {
      this.#isMessageIdSaved = true;
      this.#saveState({ id: this.#messageId });
    }
  }

  #saveState(state: UIMessageState): void {
    this.#emit({ type: "provider-state", provider: UI_MESSAGE_PROVIDER, state });
  }

  /** Saves the fields that are defined, if there are any. */
  #saveCallFields(callId: string, fields: UIPartFields): void {
    if (Object.values(fields).every((value) => value === undefined)) return;
    this.#saveState({ call: callId, fields: cloneAsJSON(fields) as UIPartFields });
  }
}
