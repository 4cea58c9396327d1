import type { BackendTurn } from "../message/backend.ts";
import { createPendingAnswer, type AnswerProgress } from "../message/pending-answer.ts";
import { toOpenAIMessages } from "../message/openai-messages.ts";
import type { SavedMessage } from "../message/saved.ts";
import { TOOL_CONTENT } from "../message/tool-content.ts";
import type { ChatMessage, Outcome, Rating, ToolCall } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { sleep } from "../utils/sleep.ts";
import type { FileTrial } from "./files/file-fallback.ts";
import { newStreamId, startRun, type Run, type RunStatus } from "./run.ts";
import type { TurnRecord } from "../persistence/saver-types.ts";
import { runBrowserTool } from "./browser-tools.ts";
import { watchLeaving } from "./page-leaving.ts";
import { nextTurn, RESTING, type Ask, type Cause, type Effect, type Turn, type TurnEvent } from "./turn.ts";
import type { ChatOptions } from "./types.ts";

/** What a turn needs of its chat. */
export type TurnHost = {
  chatId: string;
  /** The messages before the answer. */
  history: ChatMessage[];
  getOptions: () => ChatOptions;
  /** Does some work that came from outside, and then lets the chat publish, save and call the app. */
  change: (work?: () => void) => void;
  /** A delta came. */
  onDelta(): void;
  /** Saves now. Resolves when that has landed, or is taking too long. Absent where there is no storage. */
  save?: () => Promise<void>;
  record: TurnRecord | undefined;
  /** These messages have files that are no longer sent. */
  onLeftOut(messages: ChatMessage[]): void;
  /** `copy` is another tab's copy of the answer, which replaces this turn's. */
  onRest(outcome: Outcome, error: AIStreamError | null, copy?: SavedMessage): void;
};

/** The edge of a turn: it feeds the rules of `turn.ts` with events, and carries out their effects. */
export type TurnRunner = {
  id: string;
  status(): RunStatus;
  state(): Turn["state"];
  take(): AnswerProgress | undefined;
  start(ask: Ask): void;
  stop(): void;
  /** The user's word on a call. */
  decide(id: string, changes: Partial<ToolCall>): void;
  rate(rating: Rating | undefined): void;
  /** A tab has saved this copy of the answer. */
  hear(copy: SavedMessage): void;
};

const hasFiles = ({ parts }: ChatMessage) =>
  parts.some(
    (part) => part.type === "file" || (part.type === "tool-call" && Object(part.result).type === TOOL_CONTENT),
  );

export function createTurnRunner(host: TurnHost, start: SavedMessage): TurnRunner {
  const { chatId, getOptions, change, record } = host;
  const { id } = start.message;
  const draft = createPendingAnswer(start, Date.now);
  const lifetime = new AbortController();
  const isLeaving = watchLeaving(lifetime.signal, () => draft.run ?? change(() => dispatch({ type: "stop" })));
  let turn: Turn = RESTING;
  /** Ends with each effect, so that what it brings too late is dropped. */
  let scope = new AbortController();
  let history = host.history;
  let run: Run;
  let trial: FileTrial | undefined;
  let otherCopy: SavedMessage | undefined;

  const toolFor = (name: string) => {
    const { tools = {} } = getOptions();
    return Object.hasOwn(tools, name) ? tools[name] : undefined;
  };

  function changeCall(callId: string, changes: Partial<ToolCall>) {
    draft.changeCall(callId, changes);
    record?.callChanged(callId);
  }

  function dispatch(event: TurnEvent) {
    const facts = { calls: draft.calls((name) => !!toolFor(name)), maxSteps: getOptions().maxSteps ?? 10 };
    const [next, effect] = nextTurn(turn, event, facts);
    turn = next;
    if (!effect) return;
    scope.abort();
    const { signal } = (scope = new AbortController());
    const outcome = perform(effect, signal);
    void outcome?.then((result) => signal.aborted || change(() => dispatch(result)));
  }

  /** Starts an effect. It never calls back before it returns. */
  function perform(effect: Effect, signal: AbortSignal): Promise<TurnEvent> | undefined {
    switch (effect.type) {
      case "request":
        return void request(effect.ask, signal);
      case "choose files":
        return chooseFiles();
      case "claim tools":
        return claimTools();
      case "run tools":
        return runTools();
      case "wait for other tab":
        return waitForOtherTab(effect.ms, signal);
      case "rest":
        return void rest(effect.outcome);
    }
  }

  function request(ask: Ask, signal: AbortSignal) {
    let getInput: (() => Promise<object>) | undefined;
    let chat: BackendTurn["chat"];
    if (ask.by === "follow" || ask.by === "reattach") draft.beginReplay();
    else {
      const answer = draft.beginPost((ask.by === "post" && ask.streamId) || newStreamId(getOptions()));
      const before = trial?.history ?? history;
      const messages = [...before, ...(answer.parts.length ? [answer] : [])];
      chat = {
        id: chatId,
        messages,
        replaces: ask.by === "post" ? ask.replaces : undefined,
        tools: Object.keys(getOptions().tools ?? {}),
      };
      getInput = async () => {
        const { body, backend } = getOptions();
        if (backend && record)
          throw new Error("serverStorage() needs our own route, so it cannot be used with `backend`.");
        const fields = typeof body === "function" ? await body({ chatId, messages, answerId: id }) : body;
        return {
          ...fields,
          ...(record
            ? await record.request({ start, history: before, answer, signal })
            : { messages: toOpenAIMessages(messages) }),
        };
      };
      // Other tabs, and this one after a reload, find the answer by its id.
      if (draft.run) void Promise.resolve().then(host.save);
    }
    run = startRun(getOptions, {
      ...ask,
      getInput,
      chat,
      builder: draft.builder,
      streamId: draft.run?.streamId,
      beforeEvent(event) {
        draft.beforeEvent(event);
        record?.hear(event);
        if (!trial || !draft.hasContent()) return;
        // The request was taken, so the files that it left out were to blame.
        history = trial.history;
        host.onLeftOut(trial.changed);
        trial = undefined;
      },
      onChange: (urgent) => (urgent ? change() : host.onDelta()),
      onEnd: (outcome) => signal.aborted || change(() => dispatch(endOfRequest(outcome, !!getInput))),
    });
  }

  function endOfRequest(outcome: Outcome, posted: boolean): TurnEvent {
    if (outcome === "done") {
      draft.closeReply();
      return { type: "replied" };
    }
    if (outcome === "stopped" || (run.lost === "for good" && isLeaving())) return { type: "stop" };
    if (run.lost !== "resumable") draft.run = undefined;
    const wasRefused = posted && !draft.hasContent() && !draft.builder.answer().error!.retryable;
    const cause: Cause = run.lost ? "connection" : wasRefused && history.some(hasFiles) ? "files" : "server";
    return { type: "failed", cause };
  }

  async function chooseFiles(): Promise<TurnEvent> {
    const error = draft.builder.answer().error!;
    const earlierError = start.message.error ?? history.at(-2)?.error;
    const trials = await import("./files/file-fallback.ts").catch(() => undefined);
    trial = trials?.nextTrial(history, error, earlierError, trial);
    return { type: "files chosen", any: !!trial };
  }

  async function claimTools(): Promise<TurnEvent> {
    const key = draft.run?.streamId;
    const claim = async () => (key ? getOptions().storage?.claim?.(chatId, key) : undefined);
    const won = await (record?.claim({ id, parts: draft.builder.answer().parts }) ?? claim()).catch(() => {});
    if (won === undefined) return { type: "claimed", by: "nobody knows" };
    return { type: "claimed", by: won ? "this tab" : "another tab", begun: !won && otherTabIs() === "running tools" };
  }

  async function runTools(): Promise<TurnEvent> {
    const { signal } = lifetime;
    const calls = draft.builder.answer().toolCalls.filter(({ state, name }) => state === "ready" && toolFor(name));
    // From here on, a replay would offer the calls again.
    draft.run = undefined;
    for (const call of calls) changeCall(call.id, { state: "running" });
    // A reload must find that they have begun.
    await host.save?.();
    await Promise.all(
      calls.map(async (call) => {
        const changes = !signal.aborted && (await runBrowserTool(toolFor(call.name)!, call, signal));
        if (changes && !signal.aborted) change(() => changeCall(call.id, changes));
      }),
    );
    return { type: "tools settled" };
  }

  /** What the latest copy says of the tab that has the tools, if it is past the reply that both have read. */
  function otherTabIs(): "running tools" | "done" | undefined {
    if (!otherCopy || otherCopy.revision <= draft.run!.revision || otherCopy.run?.streamId === draft.run!.streamId) {
      return undefined;
    }
    return otherCopy.message.status === "streaming" && !otherCopy.run ? "running tools" : "done";
  }

  async function waitForOtherTab(ms: number, signal: AbortSignal): Promise<TurnEvent> {
    if (otherTabIs() !== "done" && getOptions().storage?.subscribe) await sleep(ms, signal);
    return { type: "other tab", is: "silent" };
  }

  function rest(outcome: Outcome | "max steps") {
    const copy = outcome === "done" && draft.run && otherTabIs() === "done" ? otherCopy : undefined;
    if (outcome === "stopped") run.stop();
    lifetime.abort();
    draft.end(outcome);
    host.onRest(
      outcome === "max steps" ? "done" : outcome,
      outcome === "error" ? draft.builder.answer().error : null,
      copy,
    );
  }

  return {
    id,
    status: () => run.status,
    state: () => turn.state,
    rate: (rating) => draft.rate(rating),
    take: () => draft.take(),
    start(ask) {
      record?.begun(start.message);
      dispatch({ type: "start", ask });
    },
    stop: () => dispatch({ type: "stop" }),
    decide(callId, changes) {
      changeCall(callId, changes);
      dispatch({ type: "user decided" });
    },
    hear(copy) {
      // A storage may report late what was saved before this turn.
      if (copy.revision <= start.revision) return;
      if (copy.revision >= (otherCopy?.revision ?? 0)) otherCopy = copy;
      const is = draft.run && otherTabIs();
      if (copy.message.status === "stopped") dispatch({ type: "stop" });
      else if (is) dispatch({ type: "other tab", is });
    },
  };
}
