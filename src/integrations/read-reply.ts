import type { BackendTurn } from "../message/backend.ts";
import { RESULT_LOST } from "../message/parts.ts";
import { LineSplitter } from "../model/parsers/line-splitter.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { readChunks } from "../protocol/bytes.ts";
import { createError, toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { isObject, tryParse } from "../utils/json.ts";

/** Adds an event to the answer. */
export type Emit = (event: AIEvent) => void;

/** Translates the events of another library's protocol into `AIEvent`s, for one reply. */
export type EventReader = {
  /** Handles one JSON event, which has a `type`. The `[DONE]` marker arrives as `{ type: "[DONE]" }`. */
  read(event: never): void;
  /** Called after the last event. Throws if the reply is incomplete. */
  end(): void;
};

const MAX_EVENT_SIZE = 2 ** 25;
const DONE_MARKER = "[DONE]";
/** The first byte of a stream in this package's own binary protocol. */
const START_FRAME_BYTE = 8;
/** How the first event of each protocol looks, so that an error can name the `backend` that reads it. */
const PROTOCOLS = [
  { backend: "agUI()", firstEvent: /"type": ?"(RUN|TEXT_MESSAGE)_/ },
  { backend: "aiSDK()", firstEvent: /"type": ?"(start|start-step|text-start|text-delta)"/ },
];

/**
 * Reads a reply of server-sent JSON events, as AI SDK routes and AG-UI agents send them. It never throws: a failure is a
 * final `error` event. `backendName`, such as "aiSDK()", is the protocol that the reader expects.
 */
export function readReply(
  backendName: string,
  body: ReadableStream<Uint8Array> | null,
  { input, signal }: BackendTurn,
  createReader: (emit: Emit) => EventReader,
): AsyncIterable<AIEvent> {
  const batch: Batch = [{ type: "start" }];
  const approvedCallsWithoutResult = getApprovedCallIds(input);
  const reader = createReader((event) => {
    if (event.type === "tool-result") approvedCallsWithoutResult.delete(event.id);
    batch.push(event);
  });
  const parser = createEventParser(backendName, reader);

  async function* readBatches(): AsyncGenerator<Batch> {
    try {
      for await (const chunk of readChunks(body, signal)) {
        parser.push(chunk);
        yield batch.splice(0);
      }
      parser.end();
      reader.end();
    } catch (thrown) {
      // These protocols accept an approval twice, so a retry that sent it again could run the tool a second time.
      for (const id of approvedCallsWithoutResult) batch.push({ type: "tool-result", id, error: RESULT_LOST });
      batch.push({ type: "error", error: toAIStreamError(thrown, "provider") });
    }
    yield batch;
  }
  return toEvents(readBatches());
}

/** Returns the ids of the tool calls that the request approves. */
function getApprovedCallIds({ messages }: BackendTurn["input"]): Set<string> {
  const ids = new Set<string>();
  // The input of `useAIStream` can be anything.
  if (!Array.isArray(messages)) return ids;
  for (const message of messages) {
    if (message.role === "tool" && message.approval?.approved) ids.add(message.tool_call_id);
  }
  return ids;
}

/** Parses server-sent events and passes them to `reader`. Throws, with advice, if the route uses another protocol. */
function createEventParser(backendName: string, reader: EventReader): { push(chunk: Uint8Array): void; end(): void } {
  const lines = new LineSplitter(readLine);
  let isBeforeFirstEvent = true;
  let data = "";

  function readLine(line: string): void {
    if (line.startsWith("data:")) data += line.slice("data:".length);
    else if (line === "") dispatchEvent();
  }

  function dispatchEvent(): void {
    if (!data) return;
    if (isBeforeFirstEvent) checkProtocol(data, backendName);
    const event = data.trim() === DONE_MARKER ? { type: DONE_MARKER } : tryParse(data);
    isBeforeFirstEvent = false;
    data = "";
    if (isObject(event) && event.type) reader.read(event as never);
  }

  return {
    push(chunk) {
      if (isBeforeFirstEvent && lines.pendingBytes === 0 && chunk[0] === START_FRAME_BYTE) {
        throw createProtocolError("leave `backend` out");
      }
      lines.push(chunk);
      if (lines.pendingBytes + data.length > MAX_EVENT_SIZE) throw createError("too_large", "An event is over 32 MiB.");
    },
    end() {
      const lastLine = lines.takeRemainder();
      const isHTMLOrJSON = /^\s*[<{]/.test(lastLine);
      if (isBeforeFirstEvent && isHTMLOrJSON) throw createProtocolError("check `url`");
      readLine(lastLine);
      dispatchEvent();
    },
  };
}

function checkProtocol(firstEventData: string, backendName: string): void {
  const protocol = PROTOCOLS.find(({ firstEvent }) => firstEvent.test(firstEventData));
  if (protocol && protocol.backend !== backendName) throw createProtocolError(`set \`backend: ${protocol.backend}\``);
}

function createProtocolError(advice: string): AIStreamError {
  return createError("protocol", `The route speaks another protocol: ${advice}.`);
}
