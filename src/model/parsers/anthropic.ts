import type { CompletionUsage } from "../../protocol/events.ts";
import { tryParse } from "../../utils/json.ts";
import type { EventWriter } from "./event-writer.ts";
import type { Parser, ParserDefinition } from "./parser.ts";

type Citation = { url?: string; title?: string };
type ContentBlock = {
  type: string;
  id?: string;
  name?: string;
  input?: object;
  text?: string;
  citations?: Citation[] | null;
  thinking?: string;
  signature?: string;
  tool_use_id?: string;
  content?: unknown;
};
type Delta = Partial<ContentBlock> & { partial_json?: string; citation?: Citation; stop_reason?: string };
type Usage = Record<string, number | null | undefined>;
type Message = { content?: ContentBlock[]; stop_reason?: string | null; usage?: Usage };
type StreamEvent = Message & {
  type: string;
  index: number;
  message?: Message;
  content_block?: ContentBlock;
  delta?: Delta;
};

/** A content block that has started. `block` accumulates the deltas that must be sent back to Anthropic. */
type OpenBlock = { block: ContentBlock; callId?: string; argsText: string };

const FINISH_REASONS = new Map([
  ["end_turn", "stop"],
  ["stop_sequence", "stop"],
  ["tool_use", "tool_calls"],
  ["max_tokens", "length"],
  ["model_context_window_exceeded", "length"],
  ["refusal", "content_filter"],
]);

/** Parses replies of Anthropic's Messages API, streamed or not. */
export const anthropicParser: ParserDefinition = {
  canParse: ({ type, content }) =>
    (type === "message" && Array.isArray(content)) || type === "message_start" || type === "content_block_start",
  create: (writer) => new AnthropicParser(writer),
};

class AnthropicParser implements Parser {
  readonly #writer: EventWriter;
  readonly #openBlocks = new Map<number, OpenBlock>();
  readonly #usage: Usage = {};
  #isInHiddenWork = false;
  #lastBlockWasUncitedText = false;

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  parse(event: StreamEvent): void {
    // Anthropic sends pings whatever happens, so an event shows progress only while the model thinks or runs a tool.
    if (event.content_block) this.#isInHiddenWork = isHiddenWork(event.content_block.type);
    if (this.#isInHiddenWork) this.#writer.reportWork();

    switch (event.type) {
      case "content_block_start":
        if (event.content_block) this.#openBlocks.set(event.index, this.#startBlock(event.content_block));
        break;
      case "content_block_delta":
        if (event.delta) this.#readDelta(event.delta, this.#openBlocks.get(event.index));
        break;
      case "content_block_stop": {
        const openBlock = this.#openBlocks.get(event.index);
        this.#openBlocks.delete(event.index);
        if (openBlock) this.#endBlock(openBlock);
        break;
      }
      case "message_start":
        if (event.message) this.#readMessage(event.message);
        break;
      case "message_delta":
        this.#readMessage({ usage: event.usage, stop_reason: event.delta?.stop_reason });
        break;
      case "message":
        this.#readMessage(event);
        break;
      case "message_stop":
        this.#writer.close();
        break;
    }
  }

  #readMessage({ content, usage, stop_reason: stopReason }: Message): void {
    content?.forEach((block) => this.#endBlock(this.#startBlock(block)));
    if (usage) {
      // A later event may omit a count or set it to null, and the earlier count then still holds.
      for (const [field, count] of Object.entries(usage)) {
        if (count !== null) this.#usage[field] = count;
      }
      this.#writer.setUsage(toCompletionUsage(this.#usage));
    }
    if (stopReason) this.#writer.end(FINISH_REASONS.get(stopReason) ?? stopReason);
  }

  #startBlock(block: ContentBlock): OpenBlock {
    const writer = this.#writer;
    // Text must be sent back in the same blocks, so the provider state marks the boundary between two of them.
    if (block.type === "text" && this.#lastBlockWasUncitedText) writer.writeProviderState({ type: "text_end" });
    writer.writeText(block.text);
    writer.writeReasoning(block.thinking);
    block.citations?.forEach(({ url, title }) => writer.writeSource(url, title));

    const openBlock: OpenBlock = { block: { ...block }, argsText: "" };
    if (block.citations) openBlock.block.citations = [...block.citations];
    if (block.type.endsWith("tool_use")) {
      // Prefixed types, such as `server_tool_use`, are tools that Anthropic runs itself.
      const byProvider = block.type !== "tool_use";
      openBlock.callId = writer.startCall(block.id, block.name ?? "", byProvider);
    }
    return openBlock;
  }

  #readDelta(delta: Delta, openBlock: OpenBlock | undefined): void {
    const writer = this.#writer;
    writer.writeText(delta.text);
    writer.writeReasoning(delta.thinking);
    writer.writeSource(delta.citation?.url, delta.citation?.title);
    if (!openBlock) return;

    const { block, callId } = openBlock;
    if (delta.citation) {
      block.citations ??= [];
      block.citations.push(delta.citation);
    }
    if (delta.thinking) block.thinking = (block.thinking ?? "") + delta.thinking;
    if (delta.signature) block.signature = (block.signature ?? "") + delta.signature;
    if (delta.type === "compaction_delta") block.content = delta.content;
    if (delta.partial_json && callId) {
      openBlock.argsText += delta.partial_json;
      writer.writeArgs(callId, delta.partial_json);
    }
  }

  #endBlock({ block, callId, argsText }: OpenBlock): void {
    const writer = this.#writer;
    if (callId && !argsText) writer.writeArgs(callId, block.input ?? {});
    if (block.tool_use_id) writer.writeProviderResult(block.tool_use_id, omitEncryptedFields(block.content));

    const hasCitations = Boolean(block.citations?.length);
    this.#lastBlockWasUncitedText = block.type === "text" && !hasCitations;
    if (hasCitations) writer.writeProviderState({ type: "text_end", citations: block.citations });

    // Text and calls to the app's tools can be rebuilt from the message. Every other block is sent back as it came.
    if (block.type === "text" || block.type === "tool_use") return;
    writer.writeProviderState(argsText ? { ...block, input: tryParse(argsText) ?? {} } : block);
  }
}

/** Whether a block stands for thinking, a tool that Anthropic runs, or the compaction of the context. */
function isHiddenWork(blockType: string): boolean {
  return blockType.endsWith("thinking") || blockType.endsWith("_tool_use") || blockType === "compaction";
}

/** Anthropic's `input_tokens` excludes cache reads and writes, and `prompt_tokens` includes them. */
function toCompletionUsage(usage: Usage): CompletionUsage {
  const cacheReads = usage.cache_read_input_tokens ?? 0;
  const cacheWrites = usage.cache_creation_input_tokens ?? 0;
  return {
    ...usage,
    prompt_tokens: (usage.input_tokens ?? 0) + cacheReads + cacheWrites,
    completion_tokens: usage.output_tokens ?? 0,
    prompt_tokens_details: { cached_tokens: cacheReads, ...(cacheWrites > 0 && { cache_write_tokens: cacheWrites }) },
  };
}

/** Search results carry pages of ciphertext that only Anthropic can read, and the provider state already holds it. */
function omitEncryptedFields(content: unknown): unknown {
  const json = JSON.stringify(content ?? null, (key, value: unknown) =>
    key.startsWith("encrypted_") ? undefined : value,
  );
  return JSON.parse(json);
}
