// The state machine of a turn. A turn produces one answer, through as many requests and browser tools as that takes.
// Everything here is pure: `TurnRunner` sends the events and performs the effects. docs/architecture.md has a diagram.
import type { ToolCallSummary } from "../message/pending-answer.ts";
import type { ChatMessage, Outcome } from "../message/types.ts";

/** How a request gets the next part of an answer. */
export type RequestMode =
  /** Posts a new request, which includes the answer so far. `replaces` is the message being edited or regenerated. */
  | { type: "post"; streamId?: string; skipCache?: boolean; replaces?: ChatMessage; isRetry?: boolean }
  /** Posts the same request again, without some of its files. */
  | { type: "post without files" }
  /** Replays an answer that another page requested. If it `isRecent`, its request may not have reached the server. */
  | { type: "follow"; isRecent?: boolean }
  /** Replays this chat's own answer after its connection was lost. */
  | { type: "reattach" };

type RequestProgress = {
  /** The number of requests so far, which `maxSteps` limits. */
  steps: number;
  /** Whether the browser has a tool result, a user's decision or an error that the model has not seen. */
  hasUnsentResults: boolean;
  mode: RequestMode;
};

type RequestingState = { type: "requesting" } & RequestProgress;

/** Several tabs can read one answer, so a tab claims the browser tools before it runs them. */
type ClaimingState = { type: "claiming tools" } & RequestProgress;

export type TurnState =
  | { type: "idle" }
  | RequestingState
  /** A request was refused, and the turn is choosing files to leave out of the next one. */
  | { type: "choosing files"; steps: number }
  | ClaimingState
  | { type: "running tools"; steps: number }
  /** Another tab has claimed the browser tools. */
  | { type: "waiting for other tab" };

/** Why a request failed: the connection was lost, a file may have been refused, or the server sent another error. */
export type FailureCause = "connection" | "files" | "server";

export type TurnEvent =
  | { type: "start"; mode: RequestMode }
  | { type: "stop" }
  /** The user approved or denied a tool call, or gave its result. */
  | { type: "user decided" }
  | { type: "request succeeded" }
  | { type: "request failed"; cause: FailureCause }
  | { type: "files chosen"; canRetry: boolean }
  /** `hasStarted` says that the other tab is known to be running the tools already. */
  | { type: "tools claimed"; by: "this tab" | "other tab" | "unknown"; hasStarted?: boolean }
  | { type: "tools finished" }
  | { type: "other tab changed"; status: "running tools" | "done" | "timed out" };

export type TurnOutcome = Outcome | "max steps";

export type TurnEffect =
  | { type: "request"; mode: RequestMode }
  | { type: "choose files" }
  | { type: "claim tools" }
  | { type: "run tools" }
  | { type: "wait for other tab"; timeoutMs: number }
  /** Ends the turn. */
  | { type: "settle"; outcome: TurnOutcome };

/** What a transition may read besides the state and the event. */
export type TurnContext = { calls: ToolCallSummary; maxSteps: number };

/** The next state, and the effect to perform on entering it. */
export type Transition = { state: TurnState; effect?: TurnEffect };

export const IDLE: TurnState = { type: "idle" };

// The tab that claimed the tools may have been closed, so the waits for it to start and to finish are limited.
const OTHER_TAB_START_TIMEOUT_MS = 2000;
const OTHER_TAB_FINISH_TIMEOUT_MS = 60_000;

/** Returns what follows `event`. An event that does not apply to the current state changes nothing. */
export function transition(state: TurnState, event: TurnEvent, context: TurnContext): Transition {
  if (event.type === "stop" && state.type !== "idle") return settle("stopped");
  switch (state.type) {
    case "idle":
      return event.type === "start" ? request(event.mode, 1) : { state };
    case "requesting":
      return transitionFromRequesting(state, event, context);
    case "choosing files":
      if (event.type !== "files chosen") return { state };
      return event.canRetry ? request({ type: "post without files" }, state.steps) : settle("error");
    case "claiming tools":
      return transitionFromClaiming(state, event, context);
    case "running tools":
      if (event.type !== "tools finished") return { state };
      return continueOrSettle({ steps: state.steps, hasUnsentResults: true }, context);
    case "waiting for other tab":
      if (event.type !== "other tab changed") return { state };
      return event.status === "running tools" ? waitForOtherTab(OTHER_TAB_FINISH_TIMEOUT_MS) : settle("done");
  }
}

function transitionFromRequesting(state: RequestingState, event: TurnEvent, context: TurnContext): Transition {
  const { steps, mode } = state;
  switch (event.type) {
    case "user decided":
      return { state: { ...state, hasUnsentResults: true } };
    case "request succeeded": {
      // The model is told about malformed arguments so that it can try again, but only by the page that asked.
      const hasUnsentResults = state.hasUnsentResults || (context.calls.malformed && mode.type !== "follow");
      if (!context.calls.runnable) return continueOrSettle({ steps, hasUnsentResults }, context);
      return { state: { type: "claiming tools", steps, hasUnsentResults, mode }, effect: { type: "claim tools" } };
    }
    case "request failed":
      if (event.cause === "files") {
        return { state: { type: "choosing files", steps }, effect: { type: "choose files" } };
      }
      // The answer that a retry tried to reattach to has expired or failed, so the retry posts a new request.
      if (mode.type === "reattach" && event.cause === "server") return request({ type: "post", isRetry: true }, steps);
      return settle("error");
    default:
      return { state };
  }
}

function transitionFromClaiming(state: ClaimingState, event: TurnEvent, context: TurnContext): Transition {
  if (event.type === "user decided") return { state: { ...state, hasUnsentResults: true } };
  if (event.type !== "tools claimed") return { state };
  if (event.by === "other tab") {
    return waitForOtherTab(event.hasStarted ? OTHER_TAB_FINISH_TIMEOUT_MS : OTHER_TAB_START_TIMEOUT_MS);
  }
  // When no storage can say which tab was first, only the page that requested the answer runs the tools.
  if (event.by === "unknown" && state.mode.type === "follow") return continueOrSettle(state, context);
  return { state: { type: "running tools", steps: state.steps }, effect: { type: "run tools" } };
}

/** Sends the unsent results to the model. Ends the turn if there are none, or if a tool call is still waiting. */
function continueOrSettle(progress: Omit<RequestProgress, "mode">, { calls, maxSteps }: TurnContext): Transition {
  if (!progress.hasUnsentResults || calls.waiting) return settle("done");
  // The limit does not apply right after an approval or a denial, so the user is not also asked to continue.
  if (progress.steps >= maxSteps && !calls.decided) return settle("max steps");
  return request({ type: "post" }, progress.steps + 1);
}

function request(mode: RequestMode, steps: number): Transition {
  return { state: { type: "requesting", steps, hasUnsentResults: false, mode }, effect: { type: "request", mode } };
}

function waitForOtherTab(timeoutMs: number): Transition {
  return { state: { type: "waiting for other tab" }, effect: { type: "wait for other tab", timeoutMs } };
}

function settle(outcome: TurnOutcome): Transition {
  return { state: IDLE, effect: { type: "settle", outcome } };
}
