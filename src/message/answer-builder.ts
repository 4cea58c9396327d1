import type { AIStreamError } from "../protocol/error.ts";
import { isNormalFinish, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { tryParse } from "../utils/json.ts";
import { createPartialJSON, type PartialJSON } from "./partial-json.ts";
import { getFailurePatch, stopCall, getToolCalls } from "./parts.ts";
import { haveSameItems } from "../utils/same-items.ts";
import type { Answer, Part, ToolCall } from "./types.ts";

/** The one reducer from events to parts, for browser and server. Events change drafts; only `answer` copies. */
export type AnswerBuilder = {
  apply(event: AIEvent): void;
  /** Changes the latest call that has this id. */
  changeCall(id: string, changes: Partial<ToolCall>): void;
  /** Ends what is still open, after a stop. */
  cancel(): void;
  /** An immutable snapshot, which shares every unchanged part with the one before. */
  answer(): Answer;
  metadata?: Record<string, unknown>;
};

export const INVALID_ARGUMENTS = "The arguments are not valid JSON.";

const CANCELLED: Partial<ToolCall> = { state: "cancelled", token: undefined };

/** A reply that ended so may lack calls or arguments, and none of its calls are run. */
export const isCutShort = (reason: string | null): boolean => reason === "length" || reason === "content_filter";

type Draft<P = Part> = { part: P; copy?: Part; json?: PartialJSON; server?: boolean; undecided?: boolean };
type Prose = Extract<Part, { text: string }>;

/** `earlier` are the parts of a message that this answer continues. With a `clock`, reasoning is timed. */
export function createAnswerBuilder(earlier: Part[] = [], clock?: () => number): AnswerBuilder {
  const drafts: Draft[] = [];
  const calls = new Map<string, Draft<ToolCall>>();
  const data = new Map<string, Draft>();
  const joined = { text: "", reasoning: "" };
  let prose: Draft<Prose> | undefined;
  let proseBegan = 0;
  let toolCalls: ToolCall[] = [];
  let finishReason: string | null = null;
  let usage: CompletionUsage | null = null;
  let error: AIStreamError | null = null;

  function change<P extends Part>(draft: Draft<P> | undefined, changes: Partial<P>) {
    if (!draft) return;
    Object.assign(draft.part, changes);
    draft.copy = undefined;
  }

  function closeProse() {
    if (clock && prose?.part.type === "reasoning") change(prose, { durationMs: clock() - proseBegan });
    prose = undefined;
  }

  function add<P extends Part>(part: P): Draft<P> {
    const draft = { part: { ...part } };
    // Citations and signatures come in mid-sentence, and must not cut the Markdown in two.
    if (part.type !== "source" && part.type !== "provider-state") closeProse();
    if (part.type === "tool-call") calls.set(part.id, draft as Draft<ToolCall>);
    if (part.type === "data" && part.id !== undefined) data.set(`${part.name}\0${part.id}`, draft);
    drafts.push(draft);
    return draft;
  }

  function closeArgs(call: Draft<ToolCall>) {
    const { argsText, state } = call.part;
    if (state !== "streaming") return;
    const args = argsText.trim() ? tryParse(argsText) : {};
    if (args === undefined) return change(call, { state: "error", error: INVALID_ARGUMENTS });
    call.json = undefined;
    // Groq and Cohere write no arguments as null.
    change(call, { args: args ?? {}, state: call.server ? "running" : "ready" });
  }

  function endCalls(how: (call: ToolCall, onServer?: boolean) => Partial<ToolCall> | false) {
    closeProse();
    for (const draft of drafts) {
      const changes = draft.part.type === "tool-call" && how(draft.part, draft.server);
      if (changes) change(draft, changes);
    }
  }

  function takeStepBack() {
    for (const { part } of drafts.splice(drafts.findLastIndex((draft) => draft.part.type === "step") + 1).reverse()) {
      if ("text" in part) joined[part.type] = joined[part.type].slice(0, -part.text.length);
      if (part.type === "data") data.delete(`${part.name}\0${part.id}`);
    }
  }

  for (const part of earlier) (add(part) as Draft).copy = part;

  const builder: AnswerBuilder = {
    cancel: () => endCalls(stopCall),
    changeCall: (id, changes) => change(calls.get(id), changes),
    apply(event) {
      switch (event.type) {
        case "text":
        case "reasoning":
          if (!event.delta) return;
          if (prose?.part.type !== event.type) {
            prose = add<Prose>({ type: event.type, text: "" });
            proseBegan = clock?.() ?? 0;
          }
          prose.part.text += event.delta;
          prose.copy = undefined;
          joined[event.type] += event.delta;
          return;
        case "tool-start": {
          const { id, name, server, byProvider, undecided } = event;
          const call = add<ToolCall>({ type: "tool-call", id, name, argsText: "", args: {}, state: "streaming" });
          if (byProvider) call.part.byProvider = true;
          return void Object.assign(call, { server: server ?? undecided, undecided, json: createPartialJSON() });
        }
        case "tool-args": {
          const call = calls.get(event.id);
          if (!call) return;
          call.part.argsText += event.delta;
          call.copy = undefined;
          if (call.json?.push(event.delta)) closeArgs(call);
          // What looked whole was only the start.
          else if (call.part.state === "ready" && event.delta.trim())
            change(call, { state: "error", error: INVALID_ARGUMENTS });
          return;
        }
        case "tool-approval":
          return change(calls.get(event.id), { state: "needs-approval", token: event.token });
        case "tool-result": {
          const { type: _, cancelled, ...outcome } = event;
          const call = calls.get(event.id);
          if (cancelled) return change(call, CANCELLED);
          delete call?.part.error;
          delete call?.part.mayHaveRun;
          const state = call?.part.state === "denied" ? "denied" : event.error === undefined ? "done" : "error";
          delete call?.part.token;
          return change(call, { ...outcome, state });
        }
        case "data": {
          if (event.transient) return;
          const same = event.id !== undefined && data.get(`${event.name}\0${event.id}`);
          return same ? change(same, event) : void add(event);
        }
        case "metadata":
          return void (builder.metadata = { ...builder.metadata, ...event.metadata });
        case "source":
        case "file":
        case "provider-state":
          return void add(event);
        case "error":
          error ??= event.error;
          return endCalls(getFailurePatch);
        case "step":
        case "end":
        case "done":
          closeProse();
          if (event.type === "step" && event.again) return takeStepBack();
          // No arguments mean `{}` only in a reply that the model itself has ended.
          if (event.type === "end" && !isNormalFinish(event.reason)) {
            endCalls((call) => call.state === "streaming" && !call.argsText.trim() && CANCELLED);
          }
          calls.forEach(closeArgs);
          if (event.type === "end")
            calls.forEach(
              (call) => call.undecided && call.part.state === "running" && change(call, { state: "ready" }),
            );
          if (event.type === "step") add(event);
          else if (event.type === "done") {
            usage = event.usage;
            // A server call that has no result by now will not get one.
            endCalls((call) => call.state === "running" && !call.token && CANCELLED);
          }
          // Some providers say "stop" again after "tool_calls".
          else if (finishReason !== "tool_calls" || event.reason !== "stop") finishReason = event.reason;
      }
    },
    answer() {
      const parts = drafts.map(
        (draft) => (draft.copy ??= { ...draft.part, ...(draft.json && { args: draft.json.value() ?? {} }) }),
      );
      const latest = getToolCalls(parts);
      if (!haveSameItems(latest, toolCalls)) toolCalls = latest;
      return { ...joined, toolCalls, parts, finishReason, usage, error };
    },
  };
  return builder;
}
