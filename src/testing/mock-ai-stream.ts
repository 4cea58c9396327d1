import { http, type HttpHandler } from "msw";
import type { AIEvent } from "../protocol/events.ts";
import { sleep } from "../utils/sleep.ts";
import { createAIStreamServer } from "../server/server.ts";
import { CUT } from "./play.ts";
import type { Script, ScriptControls, ScriptOptions } from "./script.ts";
import { createPerformer } from "./scripted-model.ts";

/**
 * An msw handler that answers `url` from a script, through the real server and the real wire.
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
  const { perform, ...controls } = createPerformer(script, options);

  const handler = http.post(url, async ({ request }) => {
    let body!: TransformStreamDefaultController<Uint8Array>;
    const pipe = new TransformStream<Uint8Array, Uint8Array>(
      { start: (controller) => void (body = controller) },
      {},
      { highWaterMark: Infinity },
    );

    async function* cutting(events: AsyncIterable<AIEvent | typeof CUT>, signal: AbortSignal) {
      for await (const event of events) {
        if (event !== CUT) yield event;
        else {
          // Until what was sent has passed the pipe.
          await sleep(0);
          body.terminate();
          await sleep(1000, signal);
        }
      }
    }

    const response = await createAIStreamServer<Input>({
      model: async (input, signal) => cutting(await perform(input, signal, request), signal),
      // A script's errors are meant. A mistake in the script is not.
      onError: (error) => void (error instanceof TypeError && console.error(error)),
    }).fetch(request);
    // msw in Node ignores an abort in mid-stream, unless the body itself heeds the signal.
    return new Response(response.body!.pipeThrough(pipe, { signal: request.signal }), response);
  });
  return Object.assign(handler, controls);
}
