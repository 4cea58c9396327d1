import type { Model } from "../model/model.ts";
import { createTruncatedError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { toOpenAISSE } from "./openai-sse.ts";
import { CUT, type ScriptEvent } from "./play.ts";
import { createScriptRunner } from "./script-runner.ts";
import type { Script, ScriptControls, ScriptOptions } from "./script.ts";

/**
 * Creates a model that plays a script, for tests and demos. With `format: "sse"` it responds as OpenAI's API does, so
 * that the server's parser runs too.
 *
 * @example
 * createAIStreamServer({ model: scriptedModel([{ reasoning: "Hm." }, "Hello!"], { delayMs: 30 }) });
 */
export function scriptedModel<Input = Record<string, unknown>>(
  script: Script<Input>,
  options: ScriptOptions & { format?: "sse" } = {},
): Model<Input> & ScriptControls<Input> {
  const { run, ...controls } = createScriptRunner(script, options);
  const scripted: Model<Input> = async (input, signal, { request }) => {
    const events = await run(input, signal, request);
    if (!options.format) return failAtCut(events);
    return new Response(toOpenAISSE(events), { headers: { "content-type": "text/event-stream" } });
  };
  return Object.assign(scripted, controls);
}

/** A model that yields events has no connection to drop, so a cut becomes the error that a dropped one would cause. */
async function* failAtCut(events: AsyncIterable<ScriptEvent>): AsyncGenerator<AIEvent> {
  for await (const event of events) {
    yield event === CUT ? { type: "error", error: createTruncatedError() } : event;
  }
}
