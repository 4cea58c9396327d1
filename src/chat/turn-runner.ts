import { getFilePatches, type FilePatch } from "../message/edits.ts";
import { createPendingAnswer, type AnswerProgress, type PendingAnswer } from "../message/pending-answer.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage, Outcome, Rating, ToolCall } from "../message/types.ts";
import type { AnswerRequest, TurnSync } from "../persistence/turn-sync.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { sleep } from "../utils/sleep.ts";
import { findBrowserTool, runBrowserTool } from "./browser-tools.ts";
import type { FileFallback } from "./files/file-fallback.ts";
import { hasFiles } from "./files/has-files.ts";
import { getOtherTabStatus } from "./other-tab.ts";
import { watchPageLeave } from "./page-leaving.ts";
import { createStreamId, startRun, type AnswerRun, type RunStatus } from "./run.ts";
import { createPostRequest, type PostRequest } from "./turn-request.ts";
import { IDLE, transition } from "./turn.ts";
import type { RequestMode, TurnEffect, TurnEvent, TurnOutcome, TurnState } from "./turn.ts";
import type { ChatOptions } from "./types.ts";

const DEFAULT_MAX_STEPS = 10;

/** What a turn needs from its chat. */
export type TurnHost = {
  chatId: string;
  /** The messages before the answer. */
  history: ChatMessage[];
  getOptions: () => ChatOptions;
  /** Runs `work`, and then lets the chat save, publish and call the app. Every asynchronous result goes through it. */
  change: (work?: () => void) => void;
  /** Saves the answer. Absent when the chat has no storage. */
  sync: TurnSync | undefined;
  isStoredOnServer: boolean;
  /** The answer has grown. The chat may throttle what it does about that. */
  onDelta(): void;
  /** These files of a message will not be sent again. */
  onFilesLeftOut(messageId: string, files: FilePatch[]): void;
  onSettled(end: TurnEnd): void;
};

export type TurnEnd = {
  /** A turn is `cancelled` if its answer is not to be part of the chat. */
  outcome: Outcome | "cancelled";
  error: AIStreamError | null;
  /** Another tab's newer copy of the answer, which replaces this turn's. */
  otherTabCopy: SavedMessage | undefined;
  /** The turn was stopped because the page is being left, and not by the user. */
  isPageLeaving: boolean;
};

/**
 * Produces one answer. It sends events to the state machine in `turn.ts` and performs the effects that come back:
 * requests, browser tools, retries without files, and waits for another tab.
 */
export class TurnRunner {
  /** The id of the answer's message. */
  readonly id: string;

  readonly #host: TurnHost;
  /** The answer's node as it was before the turn. */
  readonly #initialNode: SavedMessage;
  readonly #answer: PendingAnswer;
  /** Aborted when the turn ends. */
  readonly #turnController = new AbortController();
  /** Aborted when the next effect starts, so that a late result of the previous one is ignored. */
  #effectController = new AbortController();
  readonly #isPageLeaving: () => boolean;
  #state: TurnState = IDLE;
  #history: ChatMessage[];
  /** The latest request. */
  #run: AnswerRun | undefined;
  /** Set while a request is being tried without some of its files. */
  #fileFallback: FileFallback | undefined;
  /** The newest copy of the answer that the storage has reported. */
  #otherTabCopy: SavedMessage | undefined;
  /** Why the turn is being stopped, if not by the user. */
  #stopCause: "page leaving" | "stop the model" | "leave the model" | undefined;

  constructor(host: TurnHost, node: SavedMessage) {
    this.id = node.message.id;
    this.#host = host;
    this.#initialNode = node;
    this.#history = host.history;
    this.#answer = createPendingAnswer(node, Date.now);
    this.#isPageLeaving = watchPageLeave(this.#turnController.signal, () => {
      // A resumable answer continues on the server. Any other answer ends with the page.
      if (!this.#answer.run) host.change(() => this.#stopBecause("page leaving"));
    });
  }

  get state(): TurnState["type"] {
    return this.#state.type;
  }

  /** The status of the latest request. */
  get status(): RunStatus {
    return this.#run ? this.#run.status : "connecting";
  }

  start(mode: RequestMode): void {
    this.#host.sync?.handleTurnStarted(this.id);
    this.#dispatch({ type: "start", mode });
  }

  stop(): void {
    this.#dispatch({ type: "stop" });
  }

  /** Ends the turn without an outcome, because its answer was rejected or has been removed from the stored chat. */
  cancel(effect: "stop the model" | "leave the model"): void {
    this.#stopBecause(effect);
  }

  #stopBecause(cause: "page leaving" | "stop the model" | "leave the model"): void {
    this.#stopCause = cause;
    this.stop();
  }

  /** Returns the answer so far, if it has changed since the last call. */
  takeProgress(): AnswerProgress | undefined {
    return this.#answer.take();
  }

  rate(rating: Rating | undefined): void {
    this.#answer.rate(rating);
  }

  /** Records the user's approval, denial or result for a tool call. */
  decideToolCall(callId: string, changes: Partial<ToolCall>): void {
    this.#updateToolCall(callId, changes);
    this.#dispatch({ type: "user decided" });
  }

  /** Handles a copy of the answer that a tab has saved. */
  handleSavedCopy(copy: SavedMessage): void {
    // What this page saved before the turn may be stored only now, and a save can raise the revision by one.
    if (copy.revision <= this.#initialNode.revision + 1) return;
    if (!this.#otherTabCopy || copy.revision >= this.#otherTabCopy.revision) this.#otherTabCopy = copy;
    const status = this.#getOtherTabStatus();
    if (copy.message.status === "stopped") this.stop();
    else if (status) this.#dispatch({ type: "other tab changed", status });
  }

  #dispatch(event: TurnEvent): void {
    const options = this.#host.getOptions();
    const { state, effect } = transition(this.#state, event, {
      calls: this.#answer.calls((name) => !!findBrowserTool(options, name)),
      maxSteps: options.maxSteps ?? DEFAULT_MAX_STEPS,
    });
    this.#state = state;
    if (!effect) return;

    this.#effectController.abort();
    this.#effectController = new AbortController();
    const { signal } = this.#effectController;
    void this.#perform(effect, signal)?.then((result) => {
      if (!signal.aborted) this.#host.change(() => this.#dispatch(result));
    });
  }

  /** Starts an effect, and returns the event that will end it, if any. No effect dispatches before this returns. */
  #perform(effect: TurnEffect, signal: AbortSignal): Promise<TurnEvent> | undefined {
    switch (effect.type) {
      case "request":
        this.#request(effect.mode, signal);
        return undefined;
      case "choose files":
        return this.#chooseFilesToLeaveOut();
      case "claim tools":
        return this.#claimTools();
      case "run tools":
        return this.#runTools();
      case "wait for other tab":
        return this.#waitForOtherTab(effect.timeoutMs, signal);
      case "settle":
        this.#settle(effect.outcome);
        return undefined;
    }
  }

  #request(mode: RequestMode, signal: AbortSignal): void {
    const host = this.#host;
    let post: PostRequest | undefined;
    if (mode.type === "follow" || mode.type === "reattach") this.#answer.beginReplay();
    else post = this.#beginPost(mode);

    const run = startRun(host.getOptions, {
      builder: this.#answer.builder,
      getInput: post?.getInput,
      chat: post?.chat,
      streamId: this.#answer.run?.streamId,
      skipCache: mode.type === "post" && mode.skipCache,
      isRecent: mode.type === "follow" && mode.isRecent,
      beforeEvent: (event) => this.#handleEvent(event),
      onChange: (isUrgent) => {
        if (run.status === "reconnecting") host.sync?.handleReconnecting();
        host.sync?.handleProgress();
        if (isUrgent) host.change();
        else host.onDelta();
      },
      onEnd: (outcome) => {
        if (!signal.aborted) host.change(() => this.#handleRequestEnd(run, outcome, post !== undefined));
      },
    });
    this.#run = run;
  }

  #beginPost(mode: RequestMode): PostRequest {
    const { chatId, getOptions, isStoredOnServer, sync } = this.#host;
    const firstTry = mode.type === "post" ? mode : undefined;
    const history = this.#fileFallback?.history ?? this.#history;
    const answer = this.#answer.beginPost(firstTry?.streamId || createStreamId(getOptions()));
    const prepare = sync?.beginRequest({ answer, history, kind: getRequestKind(mode) });
    return createPostRequest({
      chatId,
      getOptions,
      isStoredOnServer,
      prepare,
      answer,
      history,
      replaces: firstTry?.replaces,
    });
  }

  #handleEvent(event: AIEvent): void {
    this.#answer.beforeEvent(event);
    if (this.#fileFallback && this.#answer.hasContent()) {
      // The request was accepted without these files, so they caused the refusal.
      const before = new Map(this.#history.map((message) => [message.id, message]));
      for (const message of this.#fileFallback.changedMessages) {
        this.#host.onFilesLeftOut(message.id, getFilePatches(message, before.get(message.id)));
      }
      this.#history = this.#fileFallback.history;
      this.#fileFallback = undefined;
    }
    this.#host.sync?.handleEvent(event);
  }

  #handleRequestEnd({ connectionLoss }: AnswerRun, outcome: Outcome, wasPosted: boolean): void {
    if (outcome === "done") {
      this.#answer.closeReply();
      this.#dispatch({ type: "request succeeded" });
      return;
    }
    if (outcome === "stopped") {
      this.stop();
      return;
    }
    // Some browsers fail the requests of a page that is being left. That counts as a stop, not as an error.
    if (connectionLoss === "permanent" && this.#isPageLeaving()) {
      this.#stopBecause("page leaving");
      return;
    }
    if (connectionLoss !== "resumable") this.#answer.run = undefined;
    if (connectionLoss) {
      this.#dispatch({ type: "request failed", cause: "connection" });
      return;
    }
    const { error } = this.#answer.builder.answer();
    const wasRefused = wasPosted && !this.#answer.hasContent() && !error?.retryable;
    this.#dispatch({ type: "request failed", cause: wasRefused && this.#history.some(hasFiles) ? "files" : "server" });
  }

  async #chooseFilesToLeaveOut(): Promise<TurnEvent> {
    const { error } = this.#answer.builder.answer();
    // The error of the last try at this answer, or else of the answer before the user's message.
    const previousError = this.#initialNode.message.error ?? this.#history.at(-2)?.error;
    const module = await import("./files/file-fallback.ts").catch(() => undefined);
    this.#fileFallback =
      module && error ? module.findNextFallback(this.#history, error, previousError, this.#fileFallback) : undefined;
    return { type: "files chosen", canRetry: this.#fileFallback !== undefined };
  }

  async #claimTools(): Promise<TurnEvent> {
    const claim = this.#host.sync?.claimTools(this.#findRunnableCalls(), this.#answer.run?.streamId);
    const isFirst = await claim?.catch(() => undefined);
    if (isFirst === undefined) return { type: "tools claimed", by: "unknown" };
    if (isFirst) return { type: "tools claimed", by: "this tab" };
    return { type: "tools claimed", by: "other tab", hasStarted: this.#getOtherTabStatus() === "running tools" };
  }

  /** Returns the ready calls that the page has tools for, each with its index among the answer's calls. */
  #findRunnableCalls(): { nth: number; call: ToolCall }[] {
    const options = this.#host.getOptions();
    const calls = this.#answer.builder.answer().toolCalls.map((call, nth) => ({ nth, call }));
    return calls.filter(({ call }) => call.state === "ready" && findBrowserTool(options, call.name));
  }

  async #runTools(): Promise<TurnEvent> {
    const calls = this.#findRunnableCalls().map(({ call }) => call);
    // The response must not be replayed after this, because that would offer the same calls again.
    this.#answer.run = undefined;
    for (const call of calls) this.#answer.changeCall(call.id, { state: "running" });
    await this.#host.sync?.saveToolStart();
    await Promise.all(calls.map((call) => this.#runTool(call)));
    return { type: "tools finished" };
  }

  async #runTool(call: ToolCall): Promise<void> {
    const { signal } = this.#turnController;
    if (signal.aborted) return;
    const changes = await runBrowserTool(this.#host.getOptions(), call, signal);
    if (!signal.aborted) this.#host.change(() => this.#updateToolCall(call.id, changes));
  }

  #updateToolCall(callId: string, changes: Partial<ToolCall>): void {
    this.#answer.changeCall(callId, changes);
    const nth = this.#answer.builder.answer().toolCalls.findLastIndex(({ id }) => id === callId);
    this.#host.sync?.handleCallChanged(nth, this.#state.type === "requesting");
  }

  #getOtherTabStatus(): "running tools" | "done" | undefined {
    return getOtherTabStatus(this.#otherTabCopy, this.#answer.run);
  }

  async #waitForOtherTab(timeoutMs: number, signal: AbortSignal): Promise<TurnEvent> {
    // Only a storage with `subscribe` reports the other tab's progress. With a server, the page pulls after the turn.
    const canReport = !!this.#host.getOptions().storage?.subscribe && !this.#host.isStoredOnServer;
    if (canReport && this.#getOtherTabStatus() !== "done") await sleep(timeoutMs, signal);
    return { type: "other tab changed", status: "timed out" };
  }

  #settle(outcome: TurnOutcome): void {
    const isOtherTabAhead = outcome === "done" && this.#getOtherTabStatus() === "done";
    const otherTabCopy = isOtherTabAhead ? this.#otherTabCopy : undefined;
    if (this.#stopCause === "leave the model") this.#run?.leave();
    else if (outcome === "stopped") this.#run?.stop();
    this.#turnController.abort();
    this.#answer.end(outcome);
    const error = outcome === "error" ? this.#answer.builder.answer().error : null;
    const isPageLeaving = this.#stopCause === "page leaving";
    const isCancelled = this.#stopCause !== undefined && !isPageLeaving;
    const ownOutcome = outcome === "max steps" ? "done" : outcome;
    this.#host.onSettled({ outcome: isCancelled ? "cancelled" : ownOutcome, error, otherTabCopy, isPageLeaving });
  }
}

function getRequestKind(mode: RequestMode): AnswerRequest["kind"] {
  if (mode.type === "post without files") return "fallback";
  return mode.type === "post" && mode.isRetry ? "retry" : "continue";
}
