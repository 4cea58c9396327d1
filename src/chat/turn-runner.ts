import { createPendingAnswer, type AnswerProgress, type PendingAnswer } from "../message/pending-answer.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage, Outcome, Rating, ToolCall } from "../message/types.ts";
import type { TurnRecord } from "../persistence/saver-types.ts";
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
  /** Saves at once. Resolves after the save succeeds, fails or times out. Absent when the chat has no storage. */
  save: (() => Promise<void>) | undefined;
  /** Present when the server stores the chat. */
  serverHistory: TurnRecord | undefined;
  /** The answer has grown. The chat may throttle what it does about that. */
  onDelta(): void;
  /** These messages have files that are marked as `leftOut`, and will not be sent again. */
  onFilesLeftOut(messages: ChatMessage[]): void;
  /** The turn has ended. `otherTabCopy` is another tab's newer copy of the answer, which replaces this turn's. */
  onSettled(outcome: Outcome, error: AIStreamError | null, otherTabCopy?: SavedMessage): void;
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

  constructor(host: TurnHost, node: SavedMessage) {
    this.id = node.message.id;
    this.#host = host;
    this.#initialNode = node;
    this.#history = host.history;
    this.#answer = createPendingAnswer(node, Date.now);
    this.#isPageLeaving = watchPageLeave(this.#turnController.signal, () => {
      // A resumable answer continues on the server. Any other answer ends with the page.
      if (!this.#answer.run) host.change(() => this.stop());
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
    this.#host.serverHistory?.begun(this.#initialNode.message);
    this.#dispatch({ type: "start", mode });
  }

  stop(): void {
    this.#dispatch({ type: "stop" });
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
    // A storage may be late to report what was saved before this turn.
    if (copy.revision <= this.#initialNode.revision) return;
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
    else post = this.#beginPost(mode, signal);

    const run = startRun(host.getOptions, {
      builder: this.#answer.builder,
      getInput: post?.getInput,
      chat: post?.chat,
      streamId: this.#answer.run?.streamId,
      skipCache: mode.type === "post" && mode.skipCache,
      isRecent: mode.type === "follow" && mode.isRecent,
      beforeEvent: (event) => this.#handleEvent(event),
      onChange: (isUrgent) => (isUrgent ? host.change() : host.onDelta()),
      onEnd: (outcome) => {
        if (!signal.aborted) host.change(() => this.#handleRequestEnd(run, outcome, post !== undefined));
      },
    });
    this.#run = run;
  }

  #beginPost(mode: RequestMode, signal: AbortSignal): PostRequest {
    const { chatId, getOptions, serverHistory, save } = this.#host;
    const firstTry = mode.type === "post" ? mode : undefined;
    const post = createPostRequest({
      chatId,
      getOptions,
      serverHistory,
      answer: this.#answer.beginPost(firstTry?.streamId || createStreamId(getOptions())),
      history: this.#fileFallback?.history ?? this.#history,
      initialNode: this.#initialNode,
      replaces: firstTry?.replaces,
      signal,
    });
    // Save the stream id early: other tabs, and this one after a reload, need it to find the answer.
    if (this.#answer.run) void Promise.resolve().then(save);
    return post;
  }

  #handleEvent(event: AIEvent): void {
    this.#answer.beforeEvent(event);
    this.#host.serverHistory?.hear(event);
    if (this.#fileFallback && this.#answer.hasContent()) {
      // The request was accepted without these files, so they caused the refusal.
      this.#history = this.#fileFallback.history;
      this.#host.onFilesLeftOut(this.#fileFallback.changedMessages);
      this.#fileFallback = undefined;
    }
  }

  #handleRequestEnd({ connectionLoss }: AnswerRun, outcome: Outcome, wasPosted: boolean): void {
    if (outcome === "done") {
      this.#answer.closeReply();
      this.#dispatch({ type: "request succeeded" });
      return;
    }
    // Some browsers fail the requests of a page that is being left. That counts as a stop, not as an error.
    if (outcome === "stopped" || (connectionLoss === "permanent" && this.#isPageLeaving())) {
      this.stop();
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
    const { serverHistory } = this.#host;
    const claim = serverHistory
      ? serverHistory.claim({ id: this.id, parts: this.#answer.builder.answer().parts })
      : this.#claimInStorage();
    const isFirst = await claim.catch(() => undefined);
    if (isFirst === undefined) return { type: "tools claimed", by: "unknown" };
    if (isFirst) return { type: "tools claimed", by: "this tab" };
    return { type: "tools claimed", by: "other tab", hasStarted: this.#getOtherTabStatus() === "running tools" };
  }

  async #claimInStorage(): Promise<boolean | undefined> {
    const streamId = this.#answer.run?.streamId;
    // No other tab can read an answer that has no stream id.
    if (!streamId) return undefined;
    return this.#host.getOptions().storage?.claim?.(this.#host.chatId, streamId);
  }

  async #runTools(): Promise<TurnEvent> {
    const options = this.#host.getOptions();
    const { toolCalls } = this.#answer.builder.answer();
    const calls = toolCalls.filter((call) => call.state === "ready" && findBrowserTool(options, call.name));
    // The response must not be replayed after this, because that would offer the same calls again.
    this.#answer.run = undefined;
    for (const call of calls) this.#updateToolCall(call.id, { state: "running" });
    // Save first, so that a reloaded page knows that the tools have started.
    await this.#host.save?.();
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
    this.#host.serverHistory?.callChanged(callId);
  }

  #getOtherTabStatus(): "running tools" | "done" | undefined {
    return getOtherTabStatus(this.#otherTabCopy, this.#answer.run);
  }

  async #waitForOtherTab(timeoutMs: number, signal: AbortSignal): Promise<TurnEvent> {
    // Only a storage with `subscribe` can report the other tab's progress.
    const canReport = !!this.#host.getOptions().storage?.subscribe;
    if (canReport && this.#getOtherTabStatus() !== "done") await sleep(timeoutMs, signal);
    return { type: "other tab changed", status: "timed out" };
  }

  #settle(outcome: TurnOutcome): void {
    const isOtherTabAhead = outcome === "done" && this.#getOtherTabStatus() === "done";
    const otherTabCopy = isOtherTabAhead ? this.#otherTabCopy : undefined;
    if (outcome === "stopped") this.#run?.stop();
    this.#turnController.abort();
    this.#answer.end(outcome);
    const error = outcome === "error" ? this.#answer.builder.answer().error : null;
    this.#host.onSettled(outcome === "max steps" ? "done" : outcome, error, otherTabCopy);
  }
}
