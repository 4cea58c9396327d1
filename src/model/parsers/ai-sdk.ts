import type { AIEvent } from "../../protocol/events.ts";
import { tryParse } from "../../utils/json.ts";
import type { EventWriter } from "./event-writer.ts";
import type { Parser, ParserDefinition } from "./parser.ts";
import { toProviderError } from "./provider-error.ts";
import type { UIMessageChunk } from "./ui-message-chunk.ts";
import { UIMessageReader } from "./ui-message-reader.ts";

/** The chunk types with which a stream can start, apart from `data-*`. */
const FIRST_CHUNK_TYPES = new Set([
  "start",
  "start-step",
  "text-start",
  "text-delta",
  "reasoning-start",
  "reasoning-delta",
  "tool-input-start",
  "tool-input-available",
]);

const APPROVAL_UNSUPPORTED = "The AI SDK's approvals cannot be answered here. Use withTools for this tool.";

/**
 * Parses the AI SDK's UI message stream where it is a model's reply, as when a model function returns
 * `streamText(…).toUIMessageStreamResponse()`. `UIMessageReader` translates the chunks, and this passes its events
 * through the `EventWriter`, so that they follow the same rules as those of any other provider.
 */
export const aiSDKParser: ParserDefinition = {
  canParse: ({ type }) => typeof type === "string" && (FIRST_CHUNK_TYPES.has(type) || /^data-./.test(type)),
  create: (writer) => new AISDKParser(writer),
};

class AISDKParser implements Parser {
  readonly #writer: EventWriter;
  readonly #reader = new UIMessageReader((event) => this.#writeEvent(event));
  /** The calls of the current step, by their id in the stream. The writer may have given them another. */
  readonly #calls = new Map<string, { id: string; byProvider?: true }>();

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  parse(chunk: UIMessageChunk): void {
    this.#reader.read(normalizeChunk(chunk));
    // The answer ends at its `finish` chunk, so that it is complete even if the connection breaks afterwards.
    if (chunk.type !== "finish") return;
    if (chunk.finishReason === "error") this.#writer.fail(toProviderError(undefined));
    else this.#writer.end(chunk.finishReason?.replace("-", "_") ?? "stop");
  }

  #writeEvent(event: AIEvent): void {
    const writer = this.#writer;
    switch (event.type) {
      case "text":
        return writer.writeText(event.delta);
      case "reasoning":
        return writer.writeReasoning(event.delta);
      case "source":
        return writer.writeSource(event.url, event.title);
      case "tool-start": {
        const id = writer.startCall(event.id, event.name ?? "", event.byProvider);
        this.#calls.set(event.id, { id, byProvider: event.byProvider });
        return;
      }
      case "tool-args":
        return writer.writeArgs(this.#getCallId(event.id), event.delta);
      case "tool-result":
        return this.#writeResult(event.id, event.result, event.error);
      case "tool-approval":
        return this.#writeResult(event.id, null, APPROVAL_UNSUPPORTED);
      case "step":
        this.#calls.clear();
        return writer.startStep(event.again);
      case "provider-state":
        // Only the `aiSDK()` backend can send this state back.
        return;
      default:
        return writer.write(event);
    }
  }

  /** A result may belong to a call from an earlier step or request, whose id then stays as it is. */
  #getCallId(streamId: string): string {
    return this.#calls.get(streamId)?.id ?? streamId;
  }

  #writeResult(streamId: string, result: unknown, error: string | undefined): void {
    const id = this.#getCallId(streamId);
    if (this.#calls.get(streamId)?.byProvider) this.#writer.writeProviderResult(id, result, error);
    else this.#writer.write({ type: "tool-result", id, ...(error ? { error } : { result }) });
  }
}

/** Accepts two liberties that streams written by hand take: input as JSON text, and a tool error with no message. */
function normalizeChunk(chunk: UIMessageChunk): UIMessageChunk {
  if (typeof chunk.input === "string") return { ...chunk, input: tryParse(chunk.input) ?? chunk.input };
  if (chunk.type === "tool-output-error" && !chunk.errorText) return { ...chunk, errorText: "The tool failed." };
  return chunk;
}
