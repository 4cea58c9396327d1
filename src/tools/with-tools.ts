import { resultToText, toOpenAIMessages } from "../message/openai-messages.ts";
import { hideFilesFromJSON, repairHistory } from "../model/history.ts";
import { openModel, setModelName, SIDE_EFFECT_MARKER, type Model, type ModelContext } from "../model/model.ts";
import { validateMessages } from "../model/validate-messages.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { MAX_STEPS, type CompletionUsage } from "../protocol/events.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { createApprovalTokens, type ApprovalOptions } from "./approvals.ts";
import { readApprovalDecisions, type ApprovalDecisions } from "./decisions.ts";
import { runToolJobs } from "./run-jobs.ts";
import { readStep, type StepContext, type StepResult } from "./step.ts";
import { toToolDefinition, type ServerTool } from "./tool.ts";

/** The options of `withTools`. */
export type ToolsOptions = {
  /** The tools, by the names that the model calls them. */
  tools: Record<string, ServerTool>;
  /** The most model calls in one request. Default 10. */
  maxSteps?: number | undefined;
  /** Configures the tokens that prove that the user approved a call. */
  approvals?: ApprovalOptions | undefined;
};

/** What the loop needs for one request. Each model call in the loop is a "step". */
type ToolLoop = {
  /** The conversation and the user's approvals. The loop appends each finished step to `decisions.history`. */
  decisions: ApprovalDecisions;
  /** Calls the model with the current history. */
  startStep: () => Promise<AsyncIterable<Batch>>;
  maxSteps: number;
  stepContext: StepContext;
  signal: AbortSignal;
  context: ModelContext;
};

/** Every definition that `withTools` has created. Finding one in the context means that two `withTools` are nested. */
const createdDefinitions = new WeakSet<object>();

/**
 * Gives a model tools. It runs the calls that the model makes and calls the model again with their results, until the
 * model answers without a call, or a call needs the browser or the user's approval.
 */
export function withTools<T>(model: Model<T>, options: ToolsOptions): Model<T> {
  if (!options?.tools) throw new TypeError("withTools() needs `tools`: withTools(model, { tools }).");
  const { maxSteps = 10 } = options;
  validateNumbers("withTools", { maxSteps });
  const definitions = Object.entries(options.tools).map(([name, tool]) => toToolDefinition(name, tool));
  for (const definition of definitions) createdDefinitions.add(definition);
  // Built-in providers read the tools from the context. The input has them for custom models that post their input as is.
  // OpenAI rejects an empty list.
  const inputTools = definitions.length ? definitions.map((tool) => ({ type: "function", function: tool })) : undefined;

  return setModelName(model.name, async (input, signal, context) => {
    const { request, tools: outerDefinitions = [] } = context;
    if (outerDefinitions.some((definition) => createdDefinitions.has(definition))) {
      throw new TypeError("withTools() cannot be inside another. Give one of them all the tools.");
    }
    // Tools that outer middleware offers to the model have no `execute`, so the browser runs them.
    const browserTools = Object.fromEntries(outerDefinitions.map(({ name }) => [name, {}]));
    const tools = { ...browserTools, ...options.tools };
    const tokens = createApprovalTokens(options.approvals ?? {}, request);
    const decisions = await readApprovalDecisions(repairHistory(validateMessages(input, "last")), tools, tokens);
    const modelContext = { ...context, tools: [...outerDefinitions, ...definitions] };

    // Each step gets its own signal, so that the listeners of all steps do not accumulate on the request's signal.
    let stepController: AbortController | undefined;
    signal.addEventListener("abort", () => stepController?.abort(signal.reason), { once: true });

    function startStep(): Promise<AsyncIterable<Batch>> {
      signal.throwIfAborted();
      stepController = new AbortController();
      const messages = repairHistory(decisions.history).map(hideFilesFromJSON);
      return openModel(model, { ...input, messages, tools: inputTools }, stepController.signal, modelContext);
    }

    const loop: ToolLoop = { decisions, startStep, maxSteps, stepContext: { tools, tokens, request }, signal, context };
    // With no approved calls to handle, the model is called before the response starts, so that a provider's rejection
    // keeps its HTTP status.
    const hasApprovedCalls = decisions.approvedJobs.length > 0 || decisions.waitsForBrowser;
    const firstStep = hasApprovedCalls ? undefined : await startStep();
    return toEvents(runToolLoop(loop, firstStep));
  });
}

/** Alternates between model calls and tool runs. Without `firstStep`, it starts by running the calls that were approved. */
async function* runToolLoop(loop: ToolLoop, firstStep: AsyncIterable<Batch> | undefined): AsyncGenerator<Batch> {
  const { decisions, startStep, maxSteps, stepContext, signal, context } = loop;

  if (!firstStep) {
    // The marker counts as content, which stops `withRetry` and `withFallback` from repeating a request whose tools ran.
    yield [SIDE_EFFECT_MARKER];
    const finishedJobs = yield* runToolJobs(decisions.approvedJobs, signal, context);
    for (const { job, result } of finishedJobs) job.message.content = resultToText(result);
    if (decisions.waitsForBrowser) {
      yield createFinalEvents("tool_calls", null);
      return;
    }
  }

  let usage: CompletionUsage | null = null;
  for (let stepCount = 1; ; stepCount++) {
    let batches = stepCount === 1 ? firstStep : undefined;
    if (!batches) {
      yield [{ type: "step" }];
      batches = await startStep();
    }
    const step: StepResult | undefined = yield* readStep(batches, usage, stepContext);
    // A step that failed has already sent its error event.
    if (!step) return;
    usage = step.usage;

    const finishedJobs = yield* runToolJobs(step.jobs, signal, context);
    for (const { result } of finishedJobs) step.builder.apply(result);

    if (!step.jobs.length || step.waitsForBrowser) {
      yield createFinalEvents(step.finishReason, usage);
      return;
    }
    if (stepCount >= maxSteps) {
      yield createFinalEvents(MAX_STEPS, usage);
      return;
    }
    decisions.history.push(...toOpenAIMessages([{ role: "assistant", parts: step.builder.answer().parts }]));
  }
}

function createFinalEvents(reason: string, usage: CompletionUsage | null): Batch {
  return [
    { type: "end", reason },
    { type: "done", usage },
  ];
}
