import type { CompletionUsage } from "../../protocol/events.ts";
import { MAX_HIDDEN_WORK_MS, type EventWriter } from "./event-writer.ts";
import type { Parser, ParserDefinition } from "./parser.ts";
import { toProviderError } from "./provider-error.ts";

type Annotation = { url?: string; title?: string };
type Content = { type?: string; text?: string; refusal?: string; annotations?: Annotation[] };
/** One item of a response's output: a message, reasoning or a tool call. */
type OutputItem = {
  type: string;
  id?: string;
  call_id?: string | null;
  name?: string;
  phase?: string;
  execution?: string;
  arguments?: unknown;
  input?: unknown;
  action?: unknown;
  queries?: unknown;
  code?: unknown;
  content?: Content[];
  summary?: Content[];
  result?: string;
  output_format?: string;
  output?: unknown;
  outputs?: unknown;
  results?: unknown;
  error?: unknown;
};
type Usage = {
  input_tokens?: number;
  output_tokens?: number;
  input_tokens_details?: { cached_tokens?: number; cache_write_tokens?: number };
};
type ResponseBody = {
  status?: string;
  output?: OutputItem[];
  error?: unknown;
  incomplete_details?: { reason?: string };
  usage?: Usage;
};
type StreamEvent = ResponseBody & {
  type?: string;
  object?: string;
  summary_index?: number;
  output_index?: number;
  delta?: string;
  arguments?: string;
  item?: OutputItem;
  annotation?: Annotation;
  response?: ResponseBody;
};

/** How much of an output item has been written. Its last event repeats all of its content, which must not be doubled. */
type ItemProgress = { phase: "new" | "started" | "done"; hasStreamed: boolean; callId?: string };

const CALL_SUFFIX = "_call";
/** The types of the calls that the app has to run. The provider runs the others itself. */
const APP_CALL_TYPES = new Set(["function_call", "computer_call", "local_shell_call", "apply_patch_call"]);
/** xAI reports its own searches as custom tool calls whose names start like this. */
const XAI_TOOL_PREFIXES = ["x_", "view_", "web_"];

/** Parses replies of OpenAI's Responses API, streamed or not. */
export const openAIResponsesParser: ParserDefinition = {
  canParse: ({ type, object }) => object === "response" || (typeof type === "string" && type.startsWith("response.")),
  create: (writer) => new OpenAIResponsesParser(writer),
};

class OpenAIResponsesParser implements Parser {
  readonly #writer: EventWriter;
  /** Items are tracked by `output_index`, because Copilot changes an item's id on every event. */
  readonly #progressByIndex = new Map<number | undefined, ItemProgress>();
  #previousItemType = "";

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  parse(event: StreamEvent): void {
    if (event.object === "response") {
      this.#finishResponse(event, event.status);
      return;
    }
    const writer = this.#writer;
    switch (event.type) {
      case "response.output_text.delta":
        this.#getProgress(event).hasStreamed = true;
        writer.writeText(event.delta);
        break;
      case "response.refusal.delta":
        this.#getProgress(event).hasStreamed = true;
        writer.writeRefusal(event.delta);
        break;
      case "response.reasoning_summary_part.added":
        // Each part of a summary after the first is a new paragraph.
        if (event.summary_index) writer.writeReasoning("\n\n");
        break;
      case "response.reasoning_text.delta":
      case "response.reasoning_summary_text.delta":
        this.#getProgress(event).hasStreamed = true;
        writer.writeReasoning(event.delta);
        break;
      case "response.function_call_arguments.delta":
      case "response.mcp_call_arguments.delta":
      case "response.function_call_arguments.done":
        this.#readArguments(event);
        break;
      case "response.output_text.annotation.added":
        writer.writeSource(event.annotation?.url, event.annotation?.title);
        break;
      case "response.output_item.added":
        if (event.item) this.#startItem(event.item, this.#getProgress(event));
        break;
      case "response.output_item.done":
        if (event.item) this.#finishItem(event.item, this.#getProgress(event));
        break;
      case "response.completed":
        this.#finishResponse(event.response ?? {}, event.response?.status);
        break;
      case "response.incomplete":
        this.#finishResponse(event.response ?? {}, "incomplete");
        break;
      case "response.failed":
        this.#finishResponse(event.response ?? {}, "failed");
        break;
    }
  }

  #getProgress({ output_index: index }: StreamEvent): ItemProgress {
    let progress = this.#progressByIndex.get(index);
    if (!progress) {
      progress = createProgress();
      this.#progressByIndex.set(index, progress);
    }
    return progress;
  }

  #readArguments(event: StreamEvent): void {
    const progress = this.#getProgress(event);
    // LM Studio sends no deltas, only the finished arguments.
    const text = event.delta ?? (progress.hasStreamed ? undefined : event.arguments);
    if (!progress.callId || !text) return;
    progress.hasStreamed = true;
    this.#writer.writeArgs(progress.callId, text);
  }

  #startItem(item: OutputItem, progress: ItemProgress): void {
    if (progress.phase !== "new") return;
    progress.phase = "started";
    const writer = this.#writer;

    if (item.type === "message") {
      // A message's id is needed only after reasoning, which the provider refuses to take back without it.
      const id = this.#previousItemType === "reasoning" ? item.id : undefined;
      if (id || item.phase) writer.writeProviderState({ type: "phase", id, phase: item.phase });
    } else if (item.type === "reasoning") {
      writer.reportWork(MAX_HIDDEN_WORK_MS);
    } else if (item.type.endsWith(CALL_SUFFIX)) {
      const byProvider = !isAppCall(item);
      if (byProvider) writer.reportWork(MAX_HIDDEN_WORK_MS);
      const name = item.name || item.type.slice(0, -CALL_SUFFIX.length);
      progress.callId = writer.startCall(item.call_id || item.id, name, byProvider);
    }
    this.#previousItemType = item.type;
  }

  #finishItem(item: OutputItem, progress: ItemProgress): void {
    if (progress.phase === "done") return;
    this.#startItem(item, progress);
    progress.phase = "done";
    // Any hidden work is over, so the usual timeouts apply again.
    this.#writer.reportWork(0);

    if (item.type === "message") {
      this.#finishMessage(item, progress);
    } else if (progress.callId) {
      if (!progress.hasStreamed) this.#writer.writeArgs(progress.callId, getCallArguments(item));
      if (!isAppCall(item)) this.#finishProviderCall(item, progress.callId);
    } else {
      if (item.type === "reasoning" && !progress.hasStreamed) {
        for (const { text } of [...(item.summary ?? []), ...(item.content ?? [])]) this.#writer.writeReasoning(text);
      }
      this.#writer.writeProviderState(item);
    }
  }

  #finishMessage(item: OutputItem, progress: ItemProgress): void {
    for (const { text, refusal, annotations } of item.content ?? []) {
      if (!progress.hasStreamed) {
        this.#writer.writeText(text);
        this.#writer.writeRefusal(refusal);
      }
      annotations?.forEach(({ url, title }) => this.#writer.writeSource(url, title));
    }
  }

  #finishProviderCall(item: OutputItem, callId: string): void {
    const writer = this.#writer;
    const isImage = item.type === "image_generation_call";
    if (isImage && item.result) writer.writeFile(`image/${item.output_format ?? "png"}`, item.result);
    const error = item.error ? toProviderError(item.error).message : undefined;
    writer.writeProviderResult(callId, item.output ?? item.outputs ?? item.results ?? null, error);
    // An image has been written as a file, and its id is enough to refer to it in the next request.
    writer.writeProviderState(isImage ? { type: item.type, id: item.id } : item);
  }

  #finishResponse(response: ResponseBody, status: string | undefined): void {
    const writer = this.#writer;
    // If no item was streamed, the output is only here.
    if (this.#progressByIndex.size === 0) response.output?.forEach((item) => this.#finishItem(item, createProgress()));
    if (response.usage) writer.setUsage(toCompletionUsage(response.usage));
    if (status === "failed") {
      writer.fail(toProviderError(response.error));
      return;
    }
    const reason = status === "incomplete" ? (response.incomplete_details?.reason ?? "length") : "stop";
    writer.end(reason === "max_output_tokens" ? "length" : reason);
    writer.close();
  }
}

function createProgress(): ItemProgress {
  return { phase: "new", hasStreamed: false };
}

function isAppCall({ type, name, execution }: OutputItem): boolean {
  if (APP_CALL_TYPES.has(type) || execution === "client") return true;
  return type === "custom_tool_call" && !XAI_TOOL_PREFIXES.some((prefix) => name?.startsWith(prefix));
}

/** Each kind of call has its own field for its arguments. */
function getCallArguments(item: OutputItem): unknown {
  return item.arguments || item.action || { input: item.input, queries: item.queries, code: item.code };
}

function toCompletionUsage(usage: Usage): CompletionUsage {
  const { input_tokens: inputTokens = 0, output_tokens: outputTokens = 0, input_tokens_details: details } = usage;
  return {
    ...usage,
    prompt_tokens: inputTokens,
    completion_tokens: outputTokens,
    prompt_tokens_details: { ...details, cached_tokens: details?.cached_tokens ?? 0 },
  };
}
