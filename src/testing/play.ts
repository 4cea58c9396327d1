import { createError } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../protocol/events.ts";
import { sleep } from "../utils/sleep.ts";
import type { ScriptOptions, ScriptStep } from "./script.ts";

/** Marks the point at which a script's `{ cut: true }` step drops the connection. */
export const CUT: unique symbol = Symbol("cut");

export type ScriptEvent = AIEvent | typeof CUT;

type PlayOptions = ScriptOptions & {
  signal: AbortSignal;
  createCallId(): string;
  /** Resolves when the test lets the script continue past a pause. */
  waitForNext(): Promise<void>;
};

// One simulated token: up to 8 characters with the whitespace before them, or trailing whitespace.
const TOKEN = /\s*\S{1,8}|\s+/gu;
// After a pause or a late timer, at most this much lost time is made up by sending deltas without waiting.
const MAX_CATCH_UP_MS = 50;

/** Yields the events of a script, each when it is due. Unless the script fails, it ends with `end` and `done`. */
export async function* play(steps: ScriptStep[], options: PlayOptions): AsyncGenerator<ScriptEvent> {
  const { signal, delayMs, manual } = options;
  let usage: CompletionUsage | null = null;
  let finishReason = "stop";
  let hasSentEnd = false;
  let nextDeltaAt = 0;

  async function* streamText(text: string, toEvent: (delta: string) => AIEvent): AsyncGenerator<AIEvent> {
    const deltas = delayMs ? (text.match(TOKEN) ?? []) : [text];
    for (const delta of deltas) {
      // Deltas are scheduled by the clock, so that a delay below the timers' resolution still gives the right rate.
      nextDeltaAt = Math.max(nextDeltaAt, Date.now() - MAX_CATCH_UP_MS) + (delayMs ?? 0);
      const waitMs = nextDeltaAt - Date.now();
      if (waitMs > 0) await sleep(waitMs, signal);
      if (signal.aborted) return;
      yield toEvent(delta);
    }
  }

  for (const entry of steps) {
    const step = typeof entry === "string" ? { text: entry } : entry;
    if (!step || typeof step !== "object") throw new TypeError(`This is not a step of a script: ${String(step)}`);
    if (manual || "pause" in step) await options.waitForNext();
    if (signal.aborted) return;

    if ("type" in step) {
      if (step.type === "end") hasSentEnd = true;
      if (step.type === "tool-start" && !step.server) finishReason = "tool_calls";
      // `done` must come last, so only its usage is taken here.
      if (step.type === "done") usage = step.usage;
      else yield step;
      if (step.type === "error") return;
    } else if ("text" in step) {
      yield* streamText(step.text, (delta) => ({ type: "text", delta }));
    } else if ("reasoning" in step) {
      yield* streamText(step.reasoning, (delta) => ({ type: "reasoning", delta }));
    } else if ("tool" in step) {
      const { tool: name, args = {}, id = options.createCallId() } = step;
      const runsOnServer = "result" in step;
      yield { type: "tool-start", id, name, ...(runsOnServer && { server: true }) };
      yield* streamText(JSON.stringify(args), (delta) => ({ type: "tool-args", id, delta }));
      if (runsOnServer) {
        yield { type: "tool-result", id, result: step.result };
        yield { type: "step" };
      } else {
        finishReason = "tool_calls";
      }
    } else if ("delay" in step) {
      await sleep(step.delay, signal);
    } else if ("usage" in step) {
      usage = step.usage;
    } else if ("error" in step) {
      yield { type: "error", error: createError("provider", step.error) };
      return;
    } else if ("cut" in step) {
      yield CUT;
      return;
    } else if (!("pause" in step)) {
      throw new TypeError(`This is not a step of a script: ${JSON.stringify(step)}`);
    }
  }
  if (signal.aborted) return;
  if (!hasSentEnd) yield { type: "end", reason: finishReason };
  yield { type: "done", usage };
}
