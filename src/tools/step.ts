import { createAnswerBuilder, INVALID_ARGUMENTS, isCutShort, type AnswerBuilder } from "../message/answer-builder.ts";
import { CANCELLED } from "../message/openai-messages.ts";
import type { Batch } from "../protocol/batches.ts";
import { isNormalFinish, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { watchJSONEnd } from "../utils/json-end.ts";
import { addUsage } from "../protocol/usage.ts";
import { callHook, toModelError } from "../model/failures.ts";
import type { Approvals } from "./approvals.ts";
import type { Job } from "./run-jobs.ts";
import { checkCall, type CheckedCall, type ServerTool } from "./tool.ts";

export type StepScope = { tools: Record<string, ServerTool>; approvals: Approvals; request: Request };

/** One model call of the loop, read to its end. */
export type Step = {
  builder: AnswerBuilder;
  /** The usage of the loop so far, with this step. */
  usage: CompletionUsage | null;
  reason: string;
  /** The calls that the server answers: by running them, or with their error. */
  jobs: Job[];
  /** Some call is for the browser, or waits for the user. */
  waits: boolean;
};

type OpenCall = { id: string; name: string; text: string; ends(piece: string): boolean; plan?: CheckedCall | "waits" };

/** Tells the browser that a call never began, since it takes any other that has no result for one that may have run. */
const notRun = ({ id }: OpenCall): AIEvent => ({ type: "tool-result", id, error: CANCELLED, cancelled: true });

async function* withFailureAsEvent(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  try {
    yield* batches;
  } catch (thrown) {
    yield [{ type: "error", error: toModelError(thrown) }];
  }
}

/** Passes a step's events on, but for its `end` and `done`, and decides who answers each call. Returns nothing after an error. */
export async function* readStep(
  batches: AsyncIterable<Batch>,
  earlierUsage: CompletionUsage | null,
  { tools, approvals, request }: StepScope,
): AsyncGenerator<Batch, Step | undefined> {
  const builder = createAnswerBuilder();
  const calls = new Map<string, OpenCall>();
  let usage = earlierUsage;
  let reason: string | undefined;

  async function plan(call: OpenCall): Promise<AIEvent[]> {
    const checked = (call.plan = await checkCall(tools, call.name, call.text));
    if ("error" in checked) return [];
    const { needsApproval: ask } = checked.tool;
    const asks = typeof ask === "function" ? await callHook(() => ask(checked.input, { request })) : ask;
    if (asks || !checked.tool.execute) call.plan = "waits";
    const { id, name } = call;
    return asks ? [{ type: "tool-approval", id, token: await approvals.issue({ id, name, args: checked.args }) }] : [];
  }

  for await (const batch of withFailureAsEvent(batches)) {
    const out: Batch = [];
    let over: "done" | "error" | undefined;
    for (let event of batch) {
      if (event.type === "usage" || event.type === "done") {
        if (event.usage) out.push({ type: "usage", usage: (usage = addUsage(earlierUsage, event.usage)!) });
        if (event.type === "done") over = "done";
        continue;
      }
      if (event.type === "end" && reason !== "tool_calls") reason = event.reason;
      if (event.type === "start" || event.type === "end") continue;
      if (event.type === "tool-start" && !event.server && (!event.undecided || Object.hasOwn(tools, event.name))) {
        const { id, name } = event;
        event = { type: "tool-start", id, name };
        calls.set(id, { id, name, text: "", ends: watchJSONEnd() });
        if (!Object.hasOwn(tools, name) || tools[name]?.execute) event = { ...event, server: true };
      }
      if (event.type === "error") out.push(...[...calls.values()].map(notRun));
      builder.apply(event);
      out.push(event);
      if (event.type === "error") over = "error";
      // The model below has answered this call itself.
      else if (event.type === "tool-result") calls.delete(event.id);
      else if (event.type === "tool-args") {
        const call = calls.get(event.id);
        // What looked whole was only the start.
        if (call?.plan && event.delta.trim()) call.plan = { error: INVALID_ARGUMENTS };
        if (!call || call.plan) continue;
        call.text += event.delta;
        // With the last of the arguments, so that a call that needs approval never shows as running.
        if (call.ends(event.delta)) out.push(...(await plan(call)));
      }
    }
    if (out.length) yield out;
    if (over === "error") return undefined;
    if (over) break;
  }

  reason ??= "stop";
  const mayLackArguments = !isNormalFinish(reason) && [...calls.values()].some(({ text }) => !text.trim());
  if (isCutShort(reason) || mayLackArguments) return { builder, usage, reason, jobs: [], waits: false };
  const jobs: Job[] = [];
  for (const call of calls.values()) {
    if (!call.plan)
      yield [...(call.text ? [] : [{ type: "tool-args", id: call.id, delta: "{}" } as const]), ...(await plan(call))];
    if (typeof call.plan === "object") jobs.push({ id: call.id, call: call.plan });
  }
  return { builder, usage, reason: calls.size ? "tool_calls" : reason, jobs, waits: jobs.length < calls.size };
}
