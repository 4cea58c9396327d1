import { tryParse } from "../../utils/json.ts";
import type { Dialect, EventWriter } from "./event-writer.ts";

type Citation = { url?: string; title?: string };
type Block = {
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
type Usage = Record<string, number | null | undefined>;
type Message = { content?: Block[]; stop_reason?: string | null; usage?: Usage };
type Event = Message & {
  type: string;
  index: number;
  message?: Message;
  content_block?: Block;
  delta?: Partial<Block> & { partial_json?: string; citation?: Citation; stop_reason?: string };
};
type OpenBlock = { block: Block; callId?: string; json: string };

const REASONS = new Map([
  ["end_turn", "stop"],
  ["stop_sequence", "stop"],
  ["tool_use", "tool_calls"],
  ["max_tokens", "length"],
  ["model_context_window_exceeded", "length"],
  ["refusal", "content_filter"],
]);

const WORK_BLOCK = /thinking$|_tool_use$|^compaction$/;

// Search results carry pages of ciphertext that only Anthropic can read, and the provider state has it already.
const withoutCiphertext = (content: unknown): unknown =>
  JSON.parse(
    JSON.stringify(content ?? null, (key, value: unknown) => (key.startsWith("encrypted_") ? undefined : value)),
  );

function createReader(sink: EventWriter) {
  const open = new Map<number, OpenBlock>();
  const totals: Usage = {};
  let atWork = false;
  let afterPlainText = false;

  function start(block: Block): OpenBlock {
    // Text goes back block by block, so the state marks where each ends.
    if (block.type === "text" && afterPlainText) sink.keep({ type: "text_end" });
    sink.text(block.text);
    sink.reasoning(block.thinking);
    block.citations?.forEach(({ url, title }) => sink.source(url, title));
    const isCall = block.type.endsWith("tool_use");
    const callId = isCall ? sink.startCall(block.id, block.name ?? "", block.type !== "tool_use") : undefined;
    return { block: { ...block, ...(block.citations && { citations: [...block.citations] }) }, callId, json: "" };
  }

  function stop({ block, callId, json }: OpenBlock) {
    if (callId && !json) sink.args(callId, block.input ?? {});
    if (block.tool_use_id) sink.providerResult(block.tool_use_id, withoutCiphertext(block.content));
    afterPlainText = block.type === "text" && !block.citations?.length;
    if (block.citations?.length) sink.keep({ type: "text_end", citations: block.citations });
    if (block.type === "text" || block.type === "tool_use") return;
    sink.keep(json ? { ...block, input: tryParse(json) ?? {} } : block);
  }

  function readMessage({ content, usage, stop_reason }: Message) {
    content?.forEach((block) => stop(start(block)));
    if (usage) {
      for (const [field, count] of Object.entries(usage)) if (count !== null) totals[field] = count;
      const cached_tokens = totals.cache_read_input_tokens ?? 0;
      const cache_write_tokens = totals.cache_creation_input_tokens ?? 0;
      sink.setUsage({
        ...totals,
        prompt_tokens: (totals.input_tokens ?? 0) + cached_tokens + cache_write_tokens,
        completion_tokens: totals.output_tokens ?? 0,
        prompt_tokens_details: { cached_tokens, ...(cache_write_tokens && { cache_write_tokens }) },
      });
    }
    if (stop_reason) sink.end(REASONS.get(stop_reason) ?? stop_reason);
  }

  function read(event: Event) {
    const current = open.get(event.index);
    const { delta = {} } = event;
    // Anthropic sends pings whatever happens, so they are a sign of work only while it thinks or runs a tool.
    if (event.content_block) atWork = WORK_BLOCK.test(event.content_block.type);
    if (atWork) sink.working();
    switch (event.type) {
      case "content_block_delta":
        sink.text(delta.text);
        sink.reasoning(delta.thinking);
        sink.source(delta.citation?.url, delta.citation?.title);
        if (!current) return;
        if (delta.citation) (current.block.citations ??= []).push(delta.citation);
        if (delta.thinking) current.block.thinking = (current.block.thinking ?? "") + delta.thinking;
        if (delta.signature) current.block.signature = (current.block.signature ?? "") + delta.signature;
        if (delta.type === "compaction_delta") current.block.content = delta.content;
        if (delta.partial_json && current.callId) {
          current.json += delta.partial_json;
          sink.args(current.callId, delta.partial_json);
        }
        return;
      case "content_block_start":
        return void (event.content_block && open.set(event.index, start(event.content_block)));
      case "content_block_stop":
        open.delete(event.index);
        return current && stop(current);
      case "message_start":
        return readMessage(event.message ?? {});
      case "message_delta":
        return readMessage({ usage: event.usage, stop_reason: delta.stop_reason });
      case "message":
        return readMessage(event);
      case "message_stop":
        sink.closed = true;
    }
  }

  return { read };
}

export const anthropicMessages: Dialect = {
  recognises: ({ type, content }) =>
    (type === "message" && Array.isArray(content)) || type === "message_start" || type === "content_block_start",
  create: createReader,
};
