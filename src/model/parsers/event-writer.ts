import type { Batch } from "../../protocol/batches.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../../protocol/events.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { splitThinkTags, type ThinkSplitter, type ThinkTags } from "./think-tags.ts";

/** Who is answering. Only the built-in providers say, so a plain model function sends no provider state. */
export type Origin = {
  provider: string;
  model: string;
  thinkTags?: ThinkTags;
  /** Items to keep ahead of the provider's own. */
  keepFirst?: unknown[];
  /** The length of the text so far, where this reply goes on with a paused one. */
  textBefore?: number;
  /** Vouches for an item that the browser could otherwise forge. */
  seal?(item: unknown): Promise<string | undefined>;
  /** Takes the request's keys out of an error. */
  scrub?(error: AIStreamError): AIStreamError;
};

/** What is known about a reply before it is read. */
export type ReplyContext = {
  origin?: Origin;
  /** Hears that the model is at work out of sight. It may stay silent for `quietMs`, if that is given. */
  onWork?: (quietMs?: number) => void;
};

/** Something that a provider wants back, and how much text and how many calls came before it. */
export type PlacedItem<Item = unknown> = { text: number; calls: number; item: Item; seal?: string };

/** Reads one stream's events, in one provider's dialect. */
export type Dialect = {
  recognises(event: Record<string, unknown>): boolean;
  create(sink: EventWriter): { read(event: never): void; flush?(): void };
};

const MAX_CALLS = 1000;

export function replyOverLimit(limit: string): AIStreamError {
  return createError("too_large", `The provider's reply is over the limit of ${limit}.`, { status: 502 });
}

/** Where a dialect puts what it reads. It holds the rules that all dialects share. */
export class EventWriter {
  /** The provider has said that the reply is over, so the rest of the body is not needed. */
  closed = false;
  failed = false;
  ended = false;
  usage: CompletionUsage | null = null;
  readonly origin?: Origin;
  readonly working: (quietMs?: number) => void;
  #batch: Batch = [{ type: "start" }];
  /** The items of the batch that have yet to be sealed. */
  unsealed: PlacedItem[] = [];
  #usageChanged = false;
  #lastReason = "";
  #refused = false;
  #textLength = 0;
  #callIds = new Set<string>();
  #appCalls = 0;
  #sources = new Set<string>();
  #think: ThinkSplitter;

  constructor({ origin, onWork = () => {} }: ReplyContext) {
    this.origin = origin;
    this.working = onWork;
    this.#textLength = origin?.textBefore ?? 0;
    this.#think = splitThinkTags((type, delta) => {
      if (!delta) return;
      if (type === "text") this.#textLength += delta.length;
      this.#batch.push({ type, delta });
    }, origin?.thinkTags);
    for (const item of origin?.keepFirst ?? []) this.keep(item);
  }

  take(): Batch {
    const batch = this.#batch;
    this.#batch = [];
    if (this.#usageChanged && this.usage) batch.unshift({ type: "usage", usage: this.usage });
    this.#usageChanged = false;
    return batch;
  }

  async seal(): Promise<void> {
    for (const state of this.unsealed.splice(0)) {
      const seal = await this.origin?.seal?.(state.item);
      if (seal) state.seal = seal;
    }
  }

  emit(event: AIEvent): void {
    this.#think.flush();
    this.#batch.push(event);
  }

  text(delta: unknown): void {
    if (delta && typeof delta === "string") this.#think.push(delta);
  }

  reasoning(delta: unknown): void {
    if (!delta || typeof delta !== "string") return;
    this.#think.thinksApart();
    this.#batch.push({ type: "reasoning", delta });
  }

  refusal(delta: unknown): void {
    this.#refused ||= !!delta;
    this.text(delta);
  }

  /** Starts a call, and returns its id: the provider's, unless that is missing or taken. */
  startCall(given: string | null | undefined, name: string, byProvider = false): string {
    if (typeof name !== "string") throw new TypeError("a call's name is not text");
    const id = given && typeof given === "string" && !this.#callIds.has(given) ? given : `call_${createRandomId()}`;
    this.#callIds.add(id);
    if (this.#callIds.size > MAX_CALLS) throw replyOverLimit(`${MAX_CALLS} calls`);
    if (!byProvider) this.#appCalls++;
    this.emit({ type: "tool-start", id, name, ...(byProvider && { server: true, byProvider }) });
    return id;
  }

  /** Arguments as a piece of JSON text, or as a whole value. */
  args(id: string, args: unknown): void {
    if (args)
      this.#batch.push({ type: "tool-args", id, delta: typeof args === "string" ? args : JSON.stringify(args) });
  }

  providerResult(id: string, result: unknown, error?: string): void {
    this.emit({ type: "tool-result", id, ...(error ? { error } : { result }), byProvider: true });
  }

  /** The results of the calls so far are in, and the model goes on. */
  step(): void {
    this.#appCalls = 0;
    this.#callIds.clear();
    this.emit({ type: "step" });
  }

  source(url: unknown, title?: unknown): void {
    if (!url || typeof url !== "string" || this.#sources.has(url)) return;
    this.#sources.add(url);
    this.#batch.push({ type: "source", url, ...(title && typeof title === "string" ? { title } : {}) });
  }

  file(mediaType: string, base64: string): void {
    this.emit({ type: "file", url: `data:${mediaType};base64,${base64}`, mediaType });
  }

  /** Keeps something that the provider wants back in the next request, at this place in the answer. */
  keep(item: unknown): void {
    if (!this.origin) return;
    this.#think.flush();
    const state: PlacedItem = { text: this.#textLength, calls: this.#appCalls, item };
    this.unsealed.push(state);
    this.emit({ type: "provider-state", provider: this.origin.provider, state });
  }

  /** Usage figures are running totals, so the latest replace the others. */
  setUsage(usage: CompletionUsage): void {
    this.usage = this.origin ? { ...usage, model: this.origin.model } : usage;
    this.#usageChanged = true;
  }

  end(given: string): void {
    if (typeof given !== "string") throw new TypeError("the finish reason is not text");
    if (given === this.#lastReason) return;
    this.#lastReason = given;
    const plainStop = given === "stop" && !this.ended;
    this.ended = true;
    const reason = plainStop && this.#refused ? "content_filter" : plainStop && this.#appCalls ? "tool_calls" : given;
    if (reason === "stop") this.#think.finish();
    this.emit({ type: "end", reason });
  }

  fail(error: AIStreamError): void {
    if (!this.failed) this.emit({ type: "error", error: this.origin?.scrub?.(error) ?? error });
    this.failed = this.closed = true;
  }
}

/** While it works on an item out of sight, the Responses API sends nothing at all. */
export const LONGEST_HIDDEN_WORK_MS = 600_000;
