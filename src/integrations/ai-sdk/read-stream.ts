import type { BackendTurn } from "../../message/backend.ts";
import { getToolCalls } from "../../message/parts.ts";
import { UIMessageReader } from "../../model/parsers/ui-message-reader.ts";
import type { AIEvent } from "../../protocol/events.ts";
import { readReply } from "../read-reply.ts";

/** Reads the reply of an AI SDK route as events. This is the half of the `aiSDK()` backend that loads on demand. */
export function readUIMessageStream(
  backendName: string,
  body: ReadableStream<Uint8Array>,
  turn: BackendTurn,
): AsyncIterable<AIEvent> {
  // After the user has decided on an approval, the last message is the answer that this reply continues.
  const earlierCalls = getToolCalls(turn.chat?.messages.at(-1)?.parts ?? []);
  const deniedCallIds = earlierCalls.filter((call) => call.state === "denied").map((call) => call.id);
  return readReply(backendName, body, turn, (emit) => new UIMessageReader(emit, deniedCallIds));
}
