import type { Batch } from "../../protocol/batches.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../../protocol/events.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { ThinkTagSplitter, type ThinkTags } from "./think-tags.ts";

/** The provider that sends a reply. Only built-in providers have one, so a plain model function emits no provider state. */
export type ReplyOrigin = {
  provider: string;
  model: string;
  thinkTags?: ThinkTags;
  /** Provider state to emit before any that the reply contains. */
  leadingState?: unknown[];
  /** The length of the text so far, if this reply continues a paused one. */
  textBefore?: number;
  /** Signs an item of provider state, which the browser could otherwise forge. */
  sign?(item: unknown): Promise<string | undefined>;
  /** Removes the request's API keys from an error. */
  redactSecrets?(error: AIStreamError): AIStreamError;
};

/** What is known about a reply before it is parsed. */
export type ReplyContext = {
  origin?: ReplyOrigin;
  /** Called when the model is busy without producing output. It may then stay silent for `quietMs`, if that is given. */
  onWork?: (quietMs?: number) => void;
};

/** An item of provider state (data that the provider needs back in the next request) and its position in the answer. */
export type PositionedState<Item = unknown> = {
  /** The length of the text before the item. */
  text: number;
  /** The number of calls to the app's tools before the item. */
  calls: number;
  item: Item;
  /** The server's signature of the item. Saved chats contain this field name, so it cannot change. */
  seal?: string;
};

/** How long a model may be silent during hidden work. The Responses API sends nothing at all while it reasons. */
export const MAX_HIDDEN_WORK_MS = 600_000;

const MAX_CALLS = 1000;

/** Creates the error for a reply that exceeds a limit, such as "1000 calls". */
export function createReplyLimitError(limit: string): AIStreamError {
  return createError("too_large", `The provider's reply is over the limit of ${limit}.`, { status: 502 });
}

/**
 * Collects a parser's output as a batch of events. It applies the rules that all providers share: unique call ids, each
 * source once, `<think>` tags as reasoning, and consistent finish reasons. Values come straight from a provider's JSON,
 * so the methods check their types.
 */
export class EventWriter {
  /** The reply is over, so the rest of the body need not be read. */
  isClosed = false;
  hasFailed = false;
  /** A finish reason has arrived. Usage may still follow it. */
  hasEnded = false;
  usage: CompletionUsage | null = null;
  readonly origin?: ReplyOrigin;

  readonly #onWork: ReplyContext["onWork"];
  readonly #thinkTags: ThinkTagSplitter;
  readonly #callIds = new Set<string>();
  readonly #sourceURLs = new Set<string>();
  #batch: Batch = [{ type: "start" }];
  #unsignedState: PositionedState[] = [];
  #hasNewUsage = false;
  #hasRefused = false;
  #lastFinishReason = "";
  #textLength: number;
  /** The calls of this step that the app has to run, as opposed to the provider. */
  #appCallCount = 0;

  constructor({ origin, onWork }: ReplyContext) {
    this.origin = origin;
    this.#onWork = onWork;
    this.#textLength = origin?.textBefore ?? 0;
    this.#thinkTags = new ThinkTagSplitter((type, delta) => {
      if (type === "text") this.#textLength += delta.length;
      this.#batch.push({ type, delta });
    }, origin?.thinkTags);
    for (const item of origin?.leadingState ?? []) this.writeProviderState(item);
  }

  /** Returns the events written since the last call. Sign their provider state first. */
  takeBatch(): Batch {
    const batch = this.#batch;
    this.#batch = [];
    if (this.#hasNewUsage && this.usage) batch.unshift({ type: "usage", usage: this.usage });
    this.#hasNewUsage = false;
    return batch;
  }

  /** Whether `signProviderState` has work to do. Checking this first saves a promise for each delta. */
  get hasUnsignedState(): boolean {
    return this.#unsignedState.length > 0;
  }

  /** Adds signatures to the provider state in the current batch. */
  async signProviderState(): Promise<void> {
    for (const state of this.#unsignedState.splice(0)) {
      const signature = await this.origin?.sign?.(state.item);
      if (signature) state.seal = signature;
    }
  }

  /** Tells timeouts that the model is busy without producing output. */
  reportWork(quietMs?: number): void {
    this.#onWork?.(quietMs);
  }

  /** Writes any event, after the text that was buffered as the possible start of a `<think>` tag. */
  write(event: AIEvent): void {
    this.#thinkTags.flush();
    this.#batch.push(event);
  }

  writeText(delta: unknown): void {
    if (isNonEmptyString(delta)) this.#thinkTags.push(delta);
  }

  writeReasoning(delta: unknown): void {
    if (!isNonEmptyString(delta)) return;
    this.#thinkTags.noteSeparateReasoning();
    this.#batch.push({ type: "reasoning", delta });
  }

  /** Writes a refusal as text. The answer then finishes with `content_filter` in place of `stop`. */
  writeRefusal(delta: unknown): void {
    if (delta) this.#hasRefused = true;
    this.writeText(delta);
  }

  /** Starts a tool call and returns its id, which is the provider's unless that is missing or already in use. */
  startCall(providerId: string | null | undefined, name: string, byProvider = false): string {
    if (typeof name !== "string") throw new TypeError("a call's name is not text");
    const isUsable = isNonEmptyString(providerId) && !this.#callIds.has(providerId);
    const id = isUsable ? providerId : `call_${createRandomId()}`;
    this.#callIds.add(id);
    if (this.#callIds.size > MAX_CALLS) throw createReplyLimitError(`${MAX_CALLS} calls`);
    if (!byProvider) this.#appCallCount++;
    this.write({ type: "tool-start", id, name, ...(byProvider && { server: true, byProvider }) });
    return id;
  }

  /** Writes a call's arguments, given as a fragment of JSON text or as a complete value. */
  writeArgs(id: string, args: unknown): void {
    if (!args) return;
    const delta = typeof args === "string" ? args : JSON.stringify(args);
    this.#batch.push({ type: "tool-args", id, delta });
  }

  /** Writes the outcome of a tool that the provider ran itself. */
  writeProviderResult(id: string, result: unknown, error?: string): void {
    const outcome = error ? { error } : { result };
    this.write({ type: "tool-result", id, ...outcome, byProvider: true });
  }

  /** Starts the answer's next step, in which call ids may be used again. With `again`, it replaces the current step. */
  startStep(again?: true): void {
    this.#appCallCount = 0;
    this.#callIds.clear();
    this.write({ type: "step", ...(again && { again }) });
  }

  /** Writes a citation, unless its URL is missing or has been written already. */
  writeSource(url: unknown, title?: unknown): void {
    if (!isNonEmptyString(url) || this.#sourceURLs.has(url)) return;
    this.#sourceURLs.add(url);
    this.#batch.push({ type: "source", url, ...(isNonEmptyString(title) && { title }) });
  }

  writeFile(mediaType: string, base64: string): void {
    this.write({ type: "file", url: `data:${mediaType};base64,${base64}`, mediaType });
  }

  /** Records an item that the provider needs back in the next request, at the current position in the answer. */
  writeProviderState(item: unknown): void {
    if (!this.origin) return;
    // Buffered text comes before the item, so it has to count towards the position.
    this.#thinkTags.flush();
    const state: PositionedState = { text: this.#textLength, calls: this.#appCallCount, item };
    this.#unsignedState.push(state);
    this.write({ type: "provider-state", provider: this.origin.provider, state });
  }

  /** Replaces the usage. Providers report running totals, so the latest figures include the earlier ones. */
  setUsage(usage: CompletionUsage): void {
    this.usage = this.origin ? { ...usage, model: this.origin.model } : usage;
    this.#hasNewUsage = true;
  }

  /** Writes the finish reason. A repeat of the previous reason is ignored. */
  end(providerReason: string): void {
    if (typeof providerReason !== "string") throw new TypeError("the finish reason is not text");
    if (providerReason === this.#lastFinishReason) return;
    this.#lastFinishReason = providerReason;
    const reason = this.#refineFinishReason(providerReason);
    this.hasEnded = true;
    if (reason === "stop") this.#thinkTags.finish();
    this.write({ type: "end", reason });
  }

  /** Marks the reply as over. */
  close(): void {
    this.isClosed = true;
  }

  /** Closes the reply with an error. Only the first error is written. */
  fail(error: AIStreamError): void {
    if (!this.hasFailed) this.write({ type: "error", error: this.origin?.redactSecrets?.(error) ?? error });
    this.hasFailed = true;
    this.close();
  }

  /** Many providers say `stop` even after a refusal or a tool call. */
  #refineFinishReason(reason: string): string {
    if (reason !== "stop" || this.hasEnded) return reason;
    if (this.#hasRefused) return "content_filter";
    return this.#appCallCount > 0 ? "tool_calls" : "stop";
  }
}

function isNonEmptyString(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}
