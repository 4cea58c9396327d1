import { createTruncatedError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import type { ServerOptions } from "../server/options.ts";
import { toOpenAISSE } from "./openai-sse.ts";
import { CUT, play } from "./play.ts";
import type { Script, ScriptControls, ScriptOptions } from "./script.ts";

type Model<Input> = ServerOptions<Input>["model"];

type Performer<Input> = ScriptControls<Input> & {
  perform: (input: Input, signal: AbortSignal, request: Request) => Promise<ReturnType<typeof play>>;
};

export function createPerformer<Input>(script: Script<Input>, options: ScriptOptions): Performer<Input> {
  const requests: ScriptControls<Input>["requests"] = [];
  const waiting = new Set<() => void>();
  let allowed = 0;
  let calls = 0;

  async function waitForNext(signal: AbortSignal) {
    while (!allowed && !signal.aborted) await new Promise<void>((resolve) => waiting.add(resolve));
    if (!signal.aborted) allowed--;
  }

  function next(count = 1) {
    allowed += count;
    for (const wake of waiting) wake();
    waiting.clear();
  }

  return {
    requests,
    next,
    async perform(input, signal, { headers }) {
      const index = requests.push({ input, headers, signal }) - 1;
      const steps = typeof script === "function" ? await script(input, index) : script;
      signal.addEventListener("abort", () => next(0));
      return play([steps].flat(), {
        ...options,
        signal,
        newCallId: () => `call_${++calls}`,
        waitForNext: () => waitForNext(signal),
      });
    },
  };
}

async function* failAtCut(events: ReturnType<typeof play>): AsyncGenerator<AIEvent> {
  for await (const event of events) yield event === CUT ? { type: "error", error: createTruncatedError() } : event;
}

/**
 * A model that plays a script, for tests and demos. With `format: "sse"` it answers as OpenAI's API does, so that the
 * server's own parsing runs too.
 *
 * @example
 * createAIStreamServer({ model: scriptedModel([{ reasoning: "Hm." }, "Hello!"], { delayMs: 30 }) });
 */
export function scriptedModel<Input = Record<string, unknown>>(
  script: Script<Input>,
  options: ScriptOptions & { format?: "sse" } = {},
): Model<Input> & ScriptControls<Input> {
  const { perform, ...controls } = createPerformer(script, options);
  const scripted: Model<Input> = async (input, signal, { request }) => {
    const events = await perform(input, signal, request);
    if (!options.format) return failAtCut(events);
    return new Response(toOpenAISSE(events), { headers: { "content-type": "text/event-stream" } });
  };
  return Object.assign(scripted, controls);
}
