import { createError } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../protocol/events.ts";
import { sleep } from "../utils/sleep.ts";
import type { ScriptOptions, ScriptStep } from "./script.ts";

export const CUT: unique symbol = Symbol("cut");

type Player = ScriptOptions & { signal: AbortSignal; newCallId(): string; waitForNext(): Promise<void> };

/** The events of a script, each when it is due. */
export async function* play(steps: ScriptStep[], player: Player): AsyncGenerator<AIEvent | typeof CUT> {
  const { signal, delayMs, manual } = player;
  let usage: CompletionUsage | null = null;
  let reason: string | undefined = "stop";
  let dueAt = 0;

  async function* deltas(text: string, toEvent: (delta: string) => AIEvent) {
    for (const delta of delayMs ? (text.match(/\s*\S{1,8}|\s+/gu) ?? []) : [text]) {
      // By the clock, so that a delay shorter than a timer's least still gives its rate.
      dueAt = Math.max(dueAt, Date.now() - 50) + (delayMs ?? 0);
      if (dueAt > Date.now()) await sleep(dueAt - Date.now(), signal);
      if (signal.aborted) return;
      yield toEvent(delta);
    }
  }

  for (const given of steps) {
    const step = typeof given === "string" ? { text: given } : given;
    if (!step || typeof step !== "object") throw new TypeError(`This is not a step of a script: ${String(step)}`);
    if (manual || "pause" in step) await player.waitForNext();
    if (signal.aborted) return;
    if ("type" in step) {
      if (step.type === "end") reason = undefined;
      if (step.type === "tool-start" && !step.server) reason &&= "tool_calls";
      if (step.type === "done") usage = step.usage;
      else yield step;
      if (step.type === "error") return;
    } else if ("text" in step) yield* deltas(step.text, (delta) => ({ type: "text", delta }));
    else if ("reasoning" in step) yield* deltas(step.reasoning, (delta) => ({ type: "reasoning", delta }));
    else if ("tool" in step) {
      const { tool: name, args = {}, id = player.newCallId() } = step;
      const ran = "result" in step;
      yield { type: "tool-start", id, name, ...(ran && { server: true }) };
      yield* deltas(JSON.stringify(args), (delta) => ({ type: "tool-args", id, delta }));
      if (ran) yield* [{ type: "tool-result", id, result: step.result }, { type: "step" }] as const;
      else reason &&= "tool_calls";
    } else if ("delay" in step) await sleep(step.delay, signal);
    else if ("usage" in step) usage = step.usage;
    else if ("error" in step) return yield { type: "error", error: createError("provider", step.error) };
    else if ("cut" in step) return yield CUT;
    else if (!("pause" in step)) throw new TypeError(`This is not a step of a script: ${JSON.stringify(step)}`);
  }
  if (signal.aborted) return;
  if (reason) yield { type: "end", reason };
  yield { type: "done", usage };
}
