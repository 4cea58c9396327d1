import type { CompletionUsage } from "../../protocol/events.ts";
import { toProviderError } from "./provider-error.ts";
import { joinReasoningDetails } from "./reasoning-details.ts";
import type { Dialect, EventWriter } from "./event-writer.ts";
import { createCallReader, type CallPiece } from "./openai-chat-calls.ts";

type ContentBlock = { type?: string; text?: string; thinking?: string | ContentBlock[] };
type Delta = {
  content?: string | ContentBlock[] | null;
  refusal?: string | null;
  reasoning?: string | null;
  reasoning_content?: string | null;
  reasoning_details?: unknown[] | null;
  tool_calls?: CallPiece[] | null;
  function_call?: CallPiece["function"];
  annotations?: { url_citation?: { url?: string; title?: string } }[];
  images?: { image_url?: { url?: string } }[];
};
type Usage = Partial<CompletionUsage> & {
  total_tokens?: number;
  cached_tokens?: number;
  prompt_cache_hit_tokens?: number;
  cache_read_input_tokens?: number;
  completion_tokens_details?: { reasoning_tokens?: number };
};
type Choice = {
  index?: number;
  delta?: Delta;
  message?: Delta;
  finish_reason?: string;
  usage?: Usage;
  error?: unknown;
};
type Chunk = {
  choices?: Choice[];
  usage?: Usage;
  x_groq?: { usage?: Usage };
  citations?: unknown[];
  search_results?: { url?: string; title?: string }[];
  // Workers AI's native shape, which one stream can mix with chat chunks.
  response?: unknown;
  tool_calls?: CallPiece[];
  result?: Chunk;
};

/** What the compatible providers want back on an assistant message. */
export type ChatState = { reasoning_content?: string; reasoning_details?: unknown[]; extra_content?: unknown };

const REASONS = new Map([
  ["function_call", "tool_calls"],
  ["model_length", "length"],
  ["max_tokens", "length"],
  ["end_turn", "stop"],
  ["eos", "stop"],
]);

function readUsage(usage: Usage): CompletionUsage {
  const prompt_tokens = usage.prompt_tokens ?? 0;
  let completion_tokens = usage.completion_tokens ?? 0;
  const reasoning = usage.completion_tokens_details?.reasoning_tokens ?? 0;
  // xAI leaves reasoning out of completion_tokens, and its total gives that away.
  if (usage.total_tokens === prompt_tokens + completion_tokens + reasoning) completion_tokens += reasoning;
  const read = { ...usage, prompt_tokens, completion_tokens };
  // Perplexity's is an object.
  if (typeof read.cost === "object") read.cost = Number(Object(read.cost).total_cost) || undefined;
  const cached_tokens = usage.prompt_cache_hit_tokens ?? usage.cached_tokens ?? usage.cache_read_input_tokens;
  if (cached_tokens && !usage.prompt_tokens_details?.cached_tokens) {
    read.prompt_tokens_details = { ...usage.prompt_tokens_details, cached_tokens };
  }
  return read;
}

function createReader(sink: EventWriter) {
  const readCalls = createCallReader(sink);
  let state: ChatState | undefined;
  let kept = false;

  function readBlocks(blocks: ContentBlock[], type: "text" | "reasoning") {
    for (const { text, thinking } of blocks) {
      if (Array.isArray(thinking)) readBlocks(thinking, "reasoning");
      else sink.reasoning(thinking);
      sink[type](text);
    }
  }

  function readDelta(delta: Delta) {
    sink.reasoning(delta.reasoning_content || delta.reasoning);
    if (Array.isArray(delta.content)) readBlocks(delta.content, "text");
    else sink.text(delta.content);
    if (delta.refusal) sink.refusal(delta.refusal);
    if (delta.reasoning_details?.length) sink.working();
    if (sink.origin) collectState(delta);
    if (delta.tool_calls?.length) {
      // Before the call, which a stop may leave behind, and which is refused without it.
      flush();
      readCalls(delta.tool_calls);
    }
    if (delta.function_call) readCalls([{ index: 0, function: delta.function_call }]);
    delta.annotations?.forEach(({ url_citation }) => sink.source(url_citation?.url, url_citation?.title));
    delta.images?.forEach(({ image_url }) => {
      const url = image_url?.url;
      if (url) sink.emit({ type: "file", url, mediaType: /^data:([^;,]+)/.exec(url)?.[1] ?? "image/png" });
    });
  }

  function collectState(delta: Delta) {
    // DeepSeek wants the field back even when it was empty.
    if (typeof delta.reasoning_content === "string" && (delta.reasoning_content || !kept)) {
      (state ??= {}).reasoning_content = (state.reasoning_content ?? "") + delta.reasoning_content;
    }
    if (delta.reasoning_details?.length) ((state ??= {}).reasoning_details ??= []).push(...delta.reasoning_details);
  }

  function flush() {
    if (state?.reasoning_details) state.reasoning_details = joinReasoningDetails(state.reasoning_details);
    if (state) sink.keep(state);
    kept ||= !!state;
    state = undefined;
  }

  function read(chunk: Chunk): void {
    if (chunk.result) {
      read(chunk.result);
      sink.closed = true;
      return;
    }
    const choice = chunk.choices?.[0]?.index ? chunk.choices.find(({ index }) => !index) : chunk.choices?.[0];
    const usage = chunk.usage ?? chunk.x_groq?.usage ?? choice?.usage;
    if (usage) sink.setUsage(readUsage(usage));
    chunk.search_results?.forEach(({ url, title }) => sink.source(url, title));
    chunk.citations?.forEach((url) => sink.source(url));
    if (!choice) {
      const { response } = chunk;
      if (response !== undefined && response !== null) {
        sink.text(typeof response === "string" ? response : JSON.stringify(response));
      }
      if (chunk.tool_calls) readCalls(chunk.tool_calls);
      return;
    }
    const delta = choice.delta ?? choice.message;
    if (delta) readDelta(delta);
    const reason = choice.finish_reason;
    if (choice.error || reason === "error") sink.fail(toProviderError(choice.error));
    else if (reason) {
      flush();
      sink.end(REASONS.get(reason) ?? reason);
    }
  }

  return { read, flush };
}

/** OpenAI Chat Completions, its compatibles, and Workers AI. */
export const openAIChat: Dialect = {
  recognises: (event) =>
    Array.isArray(event.choices) ||
    (event.type === undefined &&
      ("response" in event || "tool_calls" in event || ("result" in event && "success" in event))),
  create: createReader,
};
