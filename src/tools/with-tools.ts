import { resultToText, toOpenAIMessages } from "../message/openai-messages.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { MAX_STEPS, type CompletionUsage } from "../protocol/events.ts";
import { validateMessages } from "../model/validate-messages.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { keepFilesOutOfJSON, repairHistory } from "../model/history.ts";
import { SIDE_EFFECT_MARKER, setModelName, openModel, type Model } from "../model/model.ts";
import { createApprovals, type ApprovalOptions } from "./approvals.ts";
import { readDecisions } from "./decisions.ts";
import { runCalls } from "./run-jobs.ts";
import { readStep, type Step } from "./step.ts";
import { defineTool, type ServerTool } from "./tool.ts";

type ToolsOptions = {
  /** The tools, by the name that the model calls them. */
  tools: Record<string, ServerTool>;
  /** The most model calls in one request. Default 10. */
  maxSteps?: number | undefined;
  approvals?: ApprovalOptions | undefined;
};

const defined = new WeakSet<object>();

const finish = (reason: string, usage: CompletionUsage | null): Batch => [
  { type: "end", reason },
  { type: "done", usage },
];

/**
 * Gives a model tools: runs the calls that it makes, and calls it again with their results, until it has an answer or a
 * call needs the browser or the user.
 */
export function withTools<T>(model: Model<T>, options: ToolsOptions): Model<T> {
  if (!options?.tools) throw new TypeError("withTools() needs `tools`: withTools(model, { tools }).");
  const { maxSteps = 10 } = options;
  validateNumbers("withTools", { maxSteps });
  const definitions = Object.entries(options.tools).map(([name, tool]) => defineTool(name, tool));
  for (const definition of definitions) defined.add(definition);
  // For a plain model function, which passes its input on. OpenAI refuses an empty list.
  const toolsInput = definitions.length ? definitions.map((tool) => ({ type: "function", function: tool })) : undefined;

  return setModelName(model.name, async (input, signal, context) => {
    const { request, tools: given = [] } = context;
    if (given.some((definition) => defined.has(definition))) {
      throw new TypeError("withTools() cannot be inside another. Give one of them all the tools.");
    }
    // What an outer wrapper offers the model is the browser's to run.
    const tools = { ...Object.fromEntries(given.map(({ name }) => [name, {}])), ...options.tools };
    const approvals = createApprovals(options.approvals ?? {}, request);
    const { history, approved, waitsForBrowser } = await readDecisions(
      repairHistory(validateMessages(input)),
      tools,
      approvals,
    );
    const inner = { ...context, tools: [...given, ...definitions] };
    // A signal for each step, or the listeners of all of them would pile up on one.
    let current: AbortController | undefined;
    signal.addEventListener("abort", () => current?.abort(signal.reason), { once: true });
    const open = () => {
      signal.throwIfAborted();
      current = new AbortController();
      return openModel(
        model,
        { ...input, messages: repairHistory(history).map(keepFilesOutOfJSON), tools: toolsInput },
        current.signal,
        inner,
      );
    };

    async function* loop(opened: AsyncIterable<Batch> | undefined): AsyncGenerator<Batch> {
      if (!opened) {
        yield [SIDE_EFFECT_MARKER];
        const results = yield* runCalls(approved, signal, context);
        approved.forEach(({ message }, index) => (message.content = resultToText(results[index]!)));
        if (waitsForBrowser) return yield finish("tool_calls", null);
      }
      let usage: CompletionUsage | null = null;
      for (let count = 1; ; count++, opened = undefined) {
        if (!opened) yield [{ type: "step" }];
        const step: Step | undefined = yield* readStep(opened ?? (await open()), usage, { tools, approvals, request });
        if (!step) return;
        usage = step.usage;
        for (const result of yield* runCalls(step.jobs, signal, context)) step.builder.apply(result);
        if (!step.jobs.length || step.waits) return yield finish(step.reason, usage);
        if (count >= maxSteps) return yield finish(MAX_STEPS, usage);
        history.push(...toOpenAIMessages([{ role: "assistant", parts: step.builder.answer().parts }]));
      }
    }

    // Opened before the response starts where it can be, so that a refusal keeps its HTTP status.
    return toEvents(loop(approved.length || waitsForBrowser ? undefined : await open()));
  });
}
