import { RESULT_LOST } from "../message/parts.ts";
import type { BackendTurn } from "../message/backend.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { readChunks } from "../protocol/bytes.ts";
import { createError, toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { tryParse } from "../utils/json.ts";

export type Emit = (event: AIEvent) => void;

/** Turns one reply's events into ours. `[DONE]` comes as an event of that type. `end` throws if the reply is not whole. */
export type EventReader = { read(event: never): void; end(): void };

const MAX_EVENT_LENGTH = 2 ** 25;
// How each kit's stream begins, and the `backend` that reads it.
const KITS: [RegExp, string][] = [
  [/"type": ?"(RUN|TEXT_MESSAGE)_/, "agUI()"],
  [/"type": ?"(start|start-step|text-start|text-delta)"/, "aiSDK()"],
];
const START_FRAME = "\b";

function wrongBackend(advice: string): AIStreamError {
  return createError("protocol", `The route speaks another protocol: ${advice}.`);
}

/** Reads server-sent events of JSON, in the protocol that `name` speaks. A failure is a last `error` event. */
export function readReply(
  name: string,
  body: ReadableStream<Uint8Array> | null,
  { input, signal }: BackendTurn,
  createReader: (emit: Emit) => EventReader,
): AsyncIterable<AIEvent> {
  const batch: Batch = [{ type: "start" }];
  const approved = new Set(
    input.messages?.flatMap?.((message) =>
      message.role === "tool" && message.approval?.approved ? message.tool_call_id : [],
    ),
  );
  const reader = createReader((event) => {
    if (event.type === "tool-result") approved.delete(event.id);
    batch.push(event);
  });
  let isFirst = true;
  let line = "";
  let data = "";

  function readLine(text: string) {
    if (text.startsWith("data:")) data += text.slice(5);
    if (text || !data) return;
    const kit = isFirst && KITS.find(([pattern]) => pattern.test(data))?.[1];
    if (kit && kit !== name) throw wrongBackend(`set \`backend: ${kit}\``);
    const event = data.trim() === "[DONE]" ? { type: "[DONE]" } : tryParse(data);
    [isFirst, data] = [false, ""];
    if (Object(event).type) reader.read(event as never);
  }

  async function* read(): AsyncGenerator<Batch> {
    const utf8 = new TextDecoder();
    try {
      for await (const chunk of readChunks(body, signal)) {
        const lines = utf8.decode(chunk, { stream: true }).replaceAll("\r", "").split("\n");
        if (isFirst && !line && lines[0]![0] === START_FRAME) throw wrongBackend("leave `backend` out");
        lines[0] = line + lines[0];
        line = lines.pop()!;
        lines.forEach(readLine);
        if (line.length + data.length > MAX_EVENT_LENGTH) throw createError("too_large", "An event is over 32 MiB.");
        yield batch.splice(0);
      }
      if (isFirst && /^\s*[<{]/.test(line)) throw wrongBackend("check `url`");
      [line, ""].forEach(readLine);
      reader.end();
    } catch (thrown) {
      // Their approvals can be used twice, so one that the route has had must not go with a retry.
      for (const id of approved) batch.push({ type: "tool-result", id, error: RESULT_LOST });
      batch.push({ type: "error", error: toAIStreamError(thrown, "provider") });
    }
    yield batch;
  }
  return toEvents(read());
}
