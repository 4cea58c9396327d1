import type { CompletionUsage } from "../../protocol/events.ts";
import type { EventWriter } from "./event-writer.ts";
import { ToolCallAssembler, type ToolCallDelta } from "./openai-chat-calls.ts";
import type { Parser, ParserDefinition } from "./parser.ts";
import { toProviderError } from "./provider-error.ts";
import { joinReasoningDetails } from "./reasoning-details.ts";

type ContentBlock = { type?: string; text?: string; thinking?: string | ContentBlock[] };
type Delta = {
  content?: string | ContentBlock[] | null;
  refusal?: string | null;
  reasoning?: string | null;
  reasoning_content?: string | null;
  reasoning_details?: unknown[] | null;
  tool_calls?: ToolCallDelta[] | null;
  function_call?: ToolCallDelta["function"];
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
  /** Takes the place of `delta` in a reply that did not stream. */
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
  // The remaining fields are Workers AI's native format, which one stream can mix with chat chunks.
  response?: unknown;
  tool_calls?: ToolCallDelta[];
  result?: Chunk;
};

/** The fields that OpenAI-compatible providers need back on an assistant message. */
export type ChatState = { reasoning_content?: string; reasoning_details?: unknown[]; extra_content?: unknown };

const FINISH_REASONS = new Map([
  ["function_call", "tool_calls"],
  ["model_length", "length"],
  ["max_tokens", "length"],
  ["end_turn", "stop"],
  ["eos", "stop"],
]);

/** Parses replies of OpenAI's Chat Completions API, of the providers that imitate it, and of Workers AI. */
export const openAIChatParser: ParserDefinition = {
  canParse: (event) => Array.isArray(event.choices) || isWorkersAIEvent(event),
  create: (writer) => new OpenAIChatParser(writer),
};

function isWorkersAIEvent(event: Record<string, unknown>): boolean {
  if (event.type !== undefined) return false;
  return "response" in event || "tool_calls" in event || ("result" in event && "success" in event);
}

class OpenAIChatParser implements Parser {
  readonly #writer: EventWriter;
  readonly #toolCalls: ToolCallAssembler;
  /** The reasoning that has arrived since provider state was last written. */
  #pendingState: ChatState | undefined;
  #hasWrittenState = false;

  constructor(writer: EventWriter) {
    this.#writer = writer;
    this.#toolCalls = new ToolCallAssembler(writer);
  }

  parse(chunk: Chunk): void {
    const writer = this.#writer;
    // Cloudflare's REST API wraps a complete reply in `result`.
    if (chunk.result) {
      this.parse(chunk.result);
      writer.close();
      return;
    }

    const choice = findFirstChoice(chunk);
    const usage = chunk.usage ?? chunk.x_groq?.usage ?? choice?.usage;
    if (usage) writer.setUsage(toCompletionUsage(usage));
    chunk.search_results?.forEach(({ url, title }) => writer.writeSource(url, title));
    chunk.citations?.forEach((url) => writer.writeSource(url));
    if (choice) this.#readChoice(choice);
    else this.#readWorkersAIChunk(chunk);
  }

  /** Writes the reasoning so far as provider state. */
  flush(): void {
    const state = this.#pendingState;
    if (!state) return;
    if (state.reasoning_details) state.reasoning_details = joinReasoningDetails(state.reasoning_details);
    this.#writer.writeProviderState(state);
    this.#hasWrittenState = true;
    this.#pendingState = undefined;
  }

  #readWorkersAIChunk({ response, tool_calls: toolCalls }: Chunk): void {
    // Workers AI sends text that is valid JSON, such as "4", as the parsed value.
    if (response !== undefined && response !== null) {
      this.#writer.writeText(typeof response === "string" ? response : JSON.stringify(response));
    }
    if (toolCalls) this.#readToolCalls(toolCalls);
  }

  #readChoice(choice: Choice): void {
    const delta = choice.delta ?? choice.message;
    if (delta) this.#readDelta(delta);

    const reason = choice.finish_reason;
    if (choice.error || reason === "error") {
      this.#writer.fail(toProviderError(choice.error));
    } else if (reason) {
      this.flush();
      this.#writer.end(FINISH_REASONS.get(reason) ?? reason);
    }
  }

  #readDelta(delta: Delta): void {
    const writer = this.#writer;
    writer.writeReasoning(delta.reasoning_content || delta.reasoning);
    if (Array.isArray(delta.content)) this.#readContentBlocks(delta.content, "text");
    else writer.writeText(delta.content);
    if (delta.refusal) writer.writeRefusal(delta.refusal);
    if (delta.reasoning_details?.length) writer.reportWork();
    if (writer.origin) this.#collectState(delta);

    if (delta.tool_calls?.length) {
      // The state goes first: the user may stop the answer after the call, and providers refuse a call without its state.
      this.flush();
      this.#readToolCalls(delta.tool_calls);
    }
    if (delta.function_call) this.#toolCalls.add({ index: 0, function: delta.function_call });

    delta.annotations?.forEach(({ url_citation: citation }) => writer.writeSource(citation?.url, citation?.title));
    delta.images?.forEach(({ image_url: image }) => {
      if (image?.url) writer.write({ type: "file", url: image.url, mediaType: getImageMediaType(image.url) });
    });
  }

  #readToolCalls(deltas: ToolCallDelta[]): void {
    for (const delta of deltas) this.#toolCalls.add(delta);
  }

  /** Reads content that is a list of blocks, as Mistral sends it. The text blocks inside `thinking` are reasoning. */
  #readContentBlocks(blocks: ContentBlock[], textType: "text" | "reasoning"): void {
    for (const { text, thinking } of blocks) {
      if (Array.isArray(thinking)) this.#readContentBlocks(thinking, "reasoning");
      else this.#writer.writeReasoning(thinking);

      if (textType === "text") this.#writer.writeText(text);
      else this.#writer.writeReasoning(text);
    }
  }

  #collectState({ reasoning_content: reasoning, reasoning_details: details }: Delta): void {
    // DeepSeek needs the field back even if it was empty, so an empty one counts until state has been written once.
    if (typeof reasoning === "string" && (reasoning || !this.#hasWrittenState)) {
      this.#pendingState ??= {};
      this.#pendingState.reasoning_content = (this.#pendingState.reasoning_content ?? "") + reasoning;
    }
    if (details?.length) {
      this.#pendingState ??= {};
      this.#pendingState.reasoning_details ??= [];
      this.#pendingState.reasoning_details.push(...details);
    }
  }
}

/** Returns the choice whose index is 0 or missing. Any others are alternative answers, and are ignored. */
function findFirstChoice({ choices }: Chunk): Choice | undefined {
  const first = choices?.[0];
  return first?.index ? choices?.find(({ index }) => !index) : first;
}

function getImageMediaType(url: string): string {
  return /^data:([^;,]+)/.exec(url)?.[1] ?? "image/png";
}

function toCompletionUsage(usage: Usage): CompletionUsage {
  const promptTokens = usage.prompt_tokens ?? 0;
  let completionTokens = usage.completion_tokens ?? 0;
  const reasoningTokens = usage.completion_tokens_details?.reasoning_tokens ?? 0;
  // xAI leaves reasoning out of `completion_tokens`, which shows in its total.
  if (usage.total_tokens === promptTokens + completionTokens + reasoningTokens) completionTokens += reasoningTokens;

  const result = { ...usage, prompt_tokens: promptTokens, completion_tokens: completionTokens };
  // Perplexity reports the cost as an object.
  if (typeof result.cost === "object") result.cost = Number(Object(result.cost).total_cost) || undefined;

  const cachedTokens = usage.prompt_cache_hit_tokens ?? usage.cached_tokens ?? usage.cache_read_input_tokens;
  if (cachedTokens && !usage.prompt_tokens_details?.cached_tokens) {
    result.prompt_tokens_details = { ...usage.prompt_tokens_details, cached_tokens: cachedTokens };
  }
  return result;
}
