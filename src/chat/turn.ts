// The rules of a turn: one answer, through its requests and browser tools, until it rests. Everything here is pure.
// `turn-runner.ts` carries out the effects, and docs/architecture.md has the diagram.
import type { ToolCallSummary } from "../message/pending-answer.ts";
import type { ChatMessage, Outcome } from "../message/types.ts";

/** How the next stretch of an answer is got. */
export type Ask =
  /** A new request, with the answer so far. */
  | { by: "post"; streamId?: string; skipCache?: boolean; replaces?: ChatMessage }
  /** The same request once more, without some of its files. */
  | { by: "post without files" }
  /** Replays an answer that another page asked for. A `young` one may not have reached the server yet. */
  | { by: "follow"; young?: boolean }
  /** Replays this chat's own answer, whose connection was lost. */
  | { by: "reattach" };

/** Whether the browser holds something that the model has not seen: a result, a decision or an error. */
type News = "news" | "no news";

/** `steps` counts the requests so far. */
export type Turn =
  | { state: "resting" }
  | { state: "requesting"; steps: number; news: News; ask: Ask }
  | { state: "choosing files"; steps: number }
  | { state: "claiming tools"; steps: number; news: News; ask: Ask }
  | { state: "running tools"; steps: number }
  | { state: "yielding to another tab" };

/** Why a request failed: the connection gave out, a file may be to blame, or else it is the server's last word. */
export type Cause = "connection" | "files" | "server";

export type TurnEvent =
  | { type: "start"; ask: Ask }
  | { type: "stop" }
  | { type: "user decided" }
  | { type: "replied" }
  | { type: "failed"; cause: Cause }
  | { type: "files chosen"; any: boolean }
  | {
      type: "claimed";
      by: "this tab" | "another tab" | "nobody knows";
      /** That tab is known to run them. */
      begun?: boolean;
    }
  | { type: "tools settled" }
  | { type: "other tab"; is: "running tools" | "done" | "silent" };

export type Effect =
  | { type: "request"; ask: Ask }
  | { type: "choose files" }
  | { type: "claim tools" }
  | { type: "run tools" }
  | { type: "wait for other tab"; ms: number }
  | { type: "rest"; outcome: Outcome | "max steps" };

/** What the rules may read beside the state. */
export type Facts = { calls: ToolCallSummary; maxSteps: number };

type Next = [Turn, Effect?];

export const RESTING: Turn = { state: "resting" };

// How long to wait for the tab that runs the tools, in case it has been closed.
const OTHER_TAB_BEGINS_MS = 2000;
const OTHER_TAB_ENDS_MS = 60_000;

const rest = (outcome: Outcome | "max steps"): Next => [RESTING, { type: "rest", outcome }];
const yieldFor = (ms: number): Next => [{ state: "yielding to another tab" }, { type: "wait for other tab", ms }];
const request = (ask: Ask, steps: number): Next => [
  { state: "requesting", steps, news: "no news", ask },
  { type: "request", ask },
];

/** Once nothing more runs here, the model hears the news, unless a call still waits. */
function goOn(steps: number, news: News, { calls, maxSteps }: Facts): Next {
  if (news === "no news" || calls.waiting) return rest("done");
  // A user who has just decided is not asked to continue as well.
  return steps >= maxSteps && !calls.decided ? rest("max steps") : request({ by: "post" }, steps + 1);
}

function whileRequesting(turn: Extract<Turn, { state: "requesting" }>, event: TurnEvent, facts: Facts): Next {
  const { steps, ask } = turn;
  if (event.type === "user decided") return [{ ...turn, news: "news" }];
  if (event.type === "replied") {
    const news = facts.calls.malformed && ask.by !== "follow" ? "news" : turn.news;
    return facts.calls.runnable
      ? [{ state: "claiming tools", steps, news, ask }, { type: "claim tools" }]
      : goOn(steps, news, facts);
  }
  if (event.type !== "failed") return [turn];
  if (event.cause === "files") return [{ state: "choosing files", steps }, { type: "choose files" }];
  // The answer that a retry looked for is gone or has failed, so the retry asks anew.
  return ask.by === "reattach" && event.cause === "server" ? request({ by: "post" }, steps) : rest("error");
}

function whileClaiming(turn: Extract<Turn, { state: "claiming tools" }>, event: TurnEvent, facts: Facts): Next {
  const { steps, news, ask } = turn;
  if (event.type === "user decided") return [{ ...turn, news: "news" }];
  if (event.type !== "claimed") return [turn];
  if (event.by === "another tab") return yieldFor(event.begun ? OTHER_TAB_ENDS_MS : OTHER_TAB_BEGINS_MS);
  // Where nothing can say who was first, the tools are left to the page that asked.
  if (event.by === "nobody knows" && ask.by === "follow") return goOn(steps, news, facts);
  return [{ state: "running tools", steps }, { type: "run tools" }];
}

/** The state after `event`, and what must be done on entering it. An event that means nothing in a state changes nothing. */
export function nextTurn(turn: Turn, event: TurnEvent, facts: Facts): Next {
  if (event.type === "stop" && turn.state !== "resting") return rest("stopped");
  switch (turn.state) {
    case "resting":
      return event.type === "start" ? request(event.ask, 1) : [turn];
    case "requesting":
      return whileRequesting(turn, event, facts);
    case "choosing files":
      if (event.type !== "files chosen") return [turn];
      return event.any ? request({ by: "post without files" }, turn.steps) : rest("error");
    case "claiming tools":
      return whileClaiming(turn, event, facts);
    case "running tools":
      return event.type === "tools settled" ? goOn(turn.steps, "news", facts) : [turn];
    case "yielding to another tab":
      if (event.type !== "other tab") return [turn];
      return event.is === "running tools" ? yieldFor(OTHER_TAB_ENDS_MS) : rest("done");
  }
}
