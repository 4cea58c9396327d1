import type { AIStreamError } from "../protocol/error.ts";
import { isNormalFinish, type AIEvent, type CompletionUsage, type EventOfType } from "../protocol/events.ts";
import { measureJSON } from "../utils/json-size.ts";
import { tryParse } from "../utils/json.ts";
import { haveSameItems } from "../utils/same-items.ts";
import { limitDepth, MAX_VALUE_DEPTH } from "./limit-depth.ts";
import { createPartialJSON, type PartialJSON } from "./partial-json.ts";
import { getFailurePatch, getToolCalls, getStopPatch } from "./parts.ts";
import { getLastStepStart } from "./steps.ts";
import type { Answer, Part, ToolCall } from "./types.ts";

/**
 * Turns a stream's events into the parts of an answer, in the browser and on the server alike. Events change the
 * builder's state in place, so that a delta is cheap. Only `answer()` makes copies.
 */
export type AnswerBuilder = {
  apply(event: AIEvent): void;
  /** Changes the latest tool call that has this id. */
  changeCall(id: string, changes: Partial<ToolCall>): void;
  /** Cancels the tool calls that are still open, after the answer is stopped. */
  cancel(): void;
  /** Returns an immutable snapshot, which shares every unchanged part with the previous one. */
  answer(): Answer;
  /** The `metadata` events so far, merged. */
  metadata?: Record<string, unknown>;
};

/** The `error` of a tool call whose arguments cannot be parsed. */
export const INVALID_ARGUMENTS = "The arguments are not valid JSON.";

const CANCELLED_PATCH: Partial<ToolCall> = { state: "cancelled", token: undefined };
const INVALID_ARGUMENTS_PATCH: Partial<ToolCall> = { state: "error", error: INVALID_ARGUMENTS };

/** Whether the provider interrupted the reply. It may then lack calls or arguments, so none of its calls are run. */
export function isCutShort(finishReason: string | null): boolean {
  return finishReason === "length" || finishReason === "content_filter";
}

/**
 * @param earlierParts The parts of the message that this answer continues.
 * @param clock If given, each reasoning part gets a `durationMs`.
 */
export function createAnswerBuilder(earlierParts: Part[] = [], clock?: () => number): AnswerBuilder {
  return new Builder(earlierParts, clock);
}

/** A part while it is being built. */
type Entry<P extends Part = Part> = {
  /** Changed in place, and never handed out. */
  part: P;
  /** The copy that `answer()` hands out. Every change to `part` clears it. */
  snapshot?: Part;
  /** For a tool call: parses the arguments until they are complete. */
  argsParser?: PartialJSON;
  /** For a tool call: the server runs it, or may. */
  runsOnServer?: boolean;
  /** For a tool call: it goes to the browser if the reply ends without its result. */
  isUndecided?: boolean;
};

type TextualPart = Extract<Part, { type: "text" | "reasoning" }>;

class Builder implements AnswerBuilder {
  metadata?: Record<string, unknown>;

  readonly #clock: (() => number) | undefined;
  readonly #entries: Entry[] = [];
  readonly #callsById = new Map<string, Entry<ToolCall>>();
  readonly #dataByKey = new Map<string, Entry>();
  readonly #joined = { text: "", reasoning: "" };
  /** The text or reasoning part that the next delta of the same type extends. */
  #openText: Entry<TextualPart> | undefined;
  #openTextStartedAt = 0;
  #toolCalls: ToolCall[] = [];
  #finishReason: string | null = null;
  #usage: CompletionUsage | null = null;
  #error: AIStreamError | null = null;

  constructor(earlierParts: Part[], clock: (() => number) | undefined) {
    this.#clock = clock;
    for (const part of earlierParts) this.#addPart(part).snapshot = part;
  }

  apply(event: AIEvent): void {
    switch (event.type) {
      case "text":
      case "reasoning":
        return this.#appendText(event);
      case "tool-start":
        return this.#startCall(event);
      case "tool-args":
        return this.#appendArgs(event);
      case "tool-approval":
        return this.changeCall(event.id, { state: "needs-approval", token: event.token });
      case "tool-result":
        return this.#setResult(limitDepth(event));
      case "data":
        return this.#setData(limitDepth(event));
      case "metadata":
        this.metadata = { ...this.metadata, ...limitDepth(event.metadata) };
        return;
      case "source":
      case "file":
      case "provider-state":
        this.#addPart(limitDepth(event));
        return;
      case "step":
        return this.#handleStep(event);
      case "end":
        return this.#handleEnd(event);
      case "done":
        return this.#handleDone(event);
      case "error":
        this.#error ??= event.error;
        this.#closeText();
        return this.#updateCalls(getFailurePatch);
    }
  }

  changeCall(id: string, changes: Partial<ToolCall>): void {
    const call = this.#callsById.get(id);
    if (call) updateEntry(call, limitDepth(changes));
  }

  cancel(): void {
    this.#closeText();
    this.#updateCalls(getStopPatch);
  }

  answer(): Answer {
    const parts = this.#entries.map(getSnapshot);
    const toolCalls = getToolCalls(parts);
    if (!haveSameItems(toolCalls, this.#toolCalls)) this.#toolCalls = toolCalls;
    return {
      ...this.#joined,
      toolCalls: this.#toolCalls,
      parts,
      finishReason: this.#finishReason,
      usage: this.#usage,
      error: this.#error,
    };
  }

  #addPart<P extends Part>(part: P): Entry<P> {
    const entry: Entry<P> = { part: { ...part } };
    // Citations and signatures arrive in mid-sentence, and must not split the Markdown in two.
    if (part.type !== "source" && part.type !== "provider-state") this.#closeText();
    if (part.type === "tool-call") this.#callsById.set(part.id, entry as Entry<ToolCall>);
    if (part.type === "data" && part.id !== undefined) this.#dataByKey.set(getDataKey(part), entry);
    this.#entries.push(entry);
    return entry;
  }

  #appendText({ type, delta }: EventOfType<"text" | "reasoning">): void {
    if (!delta) return;
    if (this.#openText?.part.type !== type) {
      this.#openText = this.#addPart<TextualPart>({ type, text: "" });
      if (this.#clock) this.#openTextStartedAt = this.#clock();
    }
    this.#openText.part.text += delta;
    this.#openText.snapshot = undefined;
    this.#joined[type] += delta;
  }

  #closeText(): void {
    if (this.#clock && this.#openText?.part.type === "reasoning") {
      updateEntry(this.#openText, { durationMs: this.#clock() - this.#openTextStartedAt });
    }
    this.#openText = undefined;
  }

  #startCall({ id, name, server, byProvider, undecided }: EventOfType<"tool-start">): void {
    const call = this.#addPart<ToolCall>({ type: "tool-call", id, name, argsText: "", args: {}, state: "streaming" });
    if (byProvider) call.part.byProvider = true;
    call.runsOnServer = server ?? undecided;
    call.isUndecided = undecided;
    call.argsParser = createPartialJSON();
  }

  #appendArgs({ id, delta }: EventOfType<"tool-args">): void {
    const call = this.#callsById.get(id);
    if (!call) return;
    call.part.argsText += delta;
    call.snapshot = undefined;
    const isComplete = call.argsParser?.push(delta);
    if (isComplete) {
      finishArgs(call);
    } else if (call.part.state === "ready" && delta.trim()) {
      // More text has followed arguments that looked complete.
      updateEntry(call, INVALID_ARGUMENTS_PATCH);
    }
  }

  #setResult(event: EventOfType<"tool-result">): void {
    const { type: _type, cancelled, ...outcome } = event;
    const call = this.#callsById.get(event.id);
    if (!call) return;
    if (cancelled) return updateEntry(call, CANCELLED_PATCH);

    delete call.part.error;
    delete call.part.mayHaveRun;
    delete call.part.token;
    const resultState = event.error === undefined ? "done" : "error";
    updateEntry(call, { ...outcome, state: call.part.state === "denied" ? "denied" : resultState });
  }

  #setData(event: EventOfType<"data">): void {
    if (event.transient) return;
    const existing = event.id === undefined ? undefined : this.#dataByKey.get(getDataKey(event));
    if (existing) updateEntry(existing, event);
    else this.#addPart(event);
  }

  #handleStep(event: EventOfType<"step">): void {
    this.#closeText();
    if (event.again) return this.#discardCurrentStep();
    this.#callsById.forEach(finishArgs);
    this.#addPart(event);
  }

  #discardCurrentStep(): void {
    const stepStart = getLastStepStart(this.#entries.map(({ part }) => part));
    for (const { part } of this.#entries.splice(stepStart).reverse()) {
      if ("text" in part) this.#joined[part.type] = this.#joined[part.type].slice(0, -part.text.length);
      if (part.type === "data") this.#dataByKey.delete(getDataKey(part));
    }
  }

  #handleEnd({ reason }: EventOfType<"end">): void {
    this.#closeText();
    // Empty arguments mean `{}` only if the model ended the reply itself. Otherwise they were cut off.
    if (!isNormalFinish(reason)) {
      this.#updateCalls((call) => call.state === "streaming" && !call.argsText.trim() && CANCELLED_PATCH);
    }
    for (const call of this.#callsById.values()) {
      finishArgs(call);
      if (call.isUndecided && call.part.state === "running") updateEntry(call, { state: "ready" });
    }
    // Some providers send "stop" after "tool_calls".
    const isRedundantStop = reason === "stop" && this.#finishReason === "tool_calls";
    if (!isRedundantStop) this.#finishReason = reason;
  }

  #handleDone({ usage }: EventOfType<"done">): void {
    this.#closeText();
    this.#callsById.forEach(finishArgs);
    this.#usage = usage;
    // A server call that has no result by now will not get one.
    this.#updateCalls((call) => call.state === "running" && !call.token && CANCELLED_PATCH);
  }

  /** Applies `getPatch` to every tool call, including those whose id a later call has reused. */
  #updateCalls(getPatch: (call: ToolCall, runsOnServer?: boolean) => Partial<ToolCall> | false): void {
    for (const entry of this.#entries) {
      if (entry.part.type !== "tool-call") continue;
      const patch = getPatch(entry.part, entry.runsOnServer);
      if (patch) updateEntry(entry, patch);
    }
  }
}

function updateEntry<P extends Part>(entry: Entry<P>, changes: Partial<P>): void {
  Object.assign(entry.part, changes);
  entry.snapshot = undefined;
}

function getSnapshot(entry: Entry): Part {
  const { part, argsParser } = entry;
  entry.snapshot ??= { ...part, ...(argsParser && { args: argsParser.value() ?? {} }) };
  return entry.snapshot;
}

/** Parses a streaming call's arguments strictly, and moves the call to its next state. */
function finishArgs(call: Entry<ToolCall>): void {
  const { argsText, state } = call.part;
  if (state !== "streaming") return;
  const args = argsText.trim() ? tryParse(argsText) : {};
  if (args === undefined || measureJSON(argsText).depth > MAX_VALUE_DEPTH)
    return updateEntry(call, INVALID_ARGUMENTS_PATCH);
  call.argsParser = undefined;
  // Groq and Cohere send `null` for a call without arguments.
  updateEntry(call, { args: args ?? {}, state: call.runsOnServer ? "running" : "ready" });
}

/** A data event replaces the earlier data part that has the same key. */
function getDataKey({ name, id }: { name: string; id?: string }): string {
  return `${name}\0${id}`;
}
