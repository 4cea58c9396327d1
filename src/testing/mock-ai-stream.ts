import { http, type HttpHandler } from "msw";
import type { AIEvent } from "../protocol/events.ts";
import { createAIStreamServer } from "../server/server.ts";
import { sleep } from "../utils/sleep.ts";
import { CUT, type ScriptEvent } from "./play.ts";
import { createScriptRunner } from "./script-runner.ts";
import type { Script, ScriptControls, ScriptOptions } from "./script.ts";

const WAIT_FOR_ABORT_MS = 1000;

/**
 * Creates an msw handler that answers requests to `url` from a script. It runs the real server, so the response is in
 * the real binary format.
 *
 * @example
 * const ai = mockAIStream("/api/ai", ["Hello", { pause: true }, " there"]);
 * server.use(ai);
 */
export function mockAIStream<Input = Record<string, unknown>>(
  url: string | RegExp,
  script: Script<Input>,
  options: ScriptOptions = {},
): HttpHandler & ScriptControls<Input> {
  const { run, ...controls } = createScriptRunner(script, options);

  const handler = http.post(url, async ({ request }) => {
    const { pipe, disconnect } = createBreakablePipe();
    const server = createAIStreamServer<Input>({
      model: async (input, signal) => disconnectAtCut(await run(input, signal, request), disconnect, signal),
      onError(error) {
        // The errors in a script are intended. A TypeError means that the script itself is invalid.
        if (error instanceof TypeError) console.error(error);
      },
    });
    const response = await server.fetch(request);
    // msw in Node ignores an abort in mid-stream, unless the body itself listens to the signal.
    const body = response.body?.pipeThrough(pipe, { signal: request.signal });
    return new Response(body, response);
  });
  return Object.assign(handler, controls);
}

/** Creates a stream that passes bytes through, and a function that ends it early, as a lost connection would. */
function createBreakablePipe(): { pipe: TransformStream<Uint8Array, Uint8Array>; disconnect: () => void } {
  let pipeController: TransformStreamDefaultController<Uint8Array> | undefined;
  const pipe = new TransformStream<Uint8Array, Uint8Array>(
    {
      start(controller) {
        pipeController = controller;
      },
    },
    {},
    // Without backpressure, everything before a cut passes through even if the client has not read it yet.
    { highWaterMark: Infinity },
  );
  return { pipe, disconnect: () => pipeController?.terminate() };
}

async function* disconnectAtCut(
  events: AsyncIterable<ScriptEvent>,
  disconnect: () => void,
  signal: AbortSignal,
): AsyncGenerator<AIEvent> {
  for await (const event of events) {
    if (event !== CUT) {
      yield event;
      continue;
    }
    // Let the earlier events pass through the pipe first.
    await sleep(0);
    disconnect();
    // Wait for the server to notice and abort, so that it does not treat the answer as finished.
    await sleep(WAIT_FOR_ABORT_MS, signal);
  }
}
