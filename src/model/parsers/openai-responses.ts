import { toProviderError } from "./provider-error.ts";
import { LONGEST_HIDDEN_WORK_MS, type Dialect, type EventWriter } from "./event-writer.ts";

type Annotation = { url?: string; title?: string };
type Content = { type?: string; text?: string; refusal?: string; annotations?: Annotation[] };
type Item = {
  type: string;
  id?: string;
  call_id?: string | null;
  name?: string;
  status?: string;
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
type Reply = {
  status?: string;
  output?: Item[];
  error?: unknown;
  incomplete_details?: { reason?: string };
  usage?: {
    input_tokens?: number;
    output_tokens?: number;
    input_tokens_details?: { cached_tokens?: number; cache_write_tokens?: number };
  };
};
type Event = Reply & {
  type?: string;
  object?: string;
  summary_index?: number;
  output_index?: number;
  delta?: string;
  arguments?: string;
  item?: Item;
  annotation?: Annotation;
  response?: Reply;
};
/** What has been passed on of one output item. */
type Progress = { callId?: string; streamed?: boolean; begun?: boolean; done?: boolean };

const APP_CALLS = /^(function|computer|local_shell|apply_patch)_call$/;

function createReader(sink: EventWriter) {
  // By output_index, because Copilot changes an item's id on every event.
  const items = new Map<number | undefined, Progress>();
  let lastType = "";
  const progressOf = (index?: number) => items.get(index) ?? items.set(index, {}).get(index)!;

  // xAI reports its own searches as custom tool calls.
  const isAppCall = ({ type, name, execution }: Item) =>
    APP_CALLS.test(type) ||
    execution === "client" ||
    (type === "custom_tool_call" && !/^(x_|view_|web_)/.test(name ?? ""));

  function begin(item: Item, progress: Progress) {
    if (progress.begun) return;
    progress.begun = true;
    // A message's id is needed only after reasoning, which is refused without it.
    const id = lastType === "reasoning" ? item.id : undefined;
    if (item.type === "message" && (id || item.phase)) sink.keep({ type: "phase", id, phase: item.phase });
    lastType = item.type;
    const isCall = item.type.endsWith("_call");
    if (item.type === "reasoning" || (isCall && !isAppCall(item))) sink.working(LONGEST_HIDDEN_WORK_MS);
    if (!isCall) return;
    progress.callId = sink.startCall(item.call_id || item.id, item.name || item.type.slice(0, -5), !isAppCall(item));
  }

  function finish(item: Item, progress: Progress) {
    if (progress.done) return;
    begin(item, progress);
    progress.done = true;
    sink.working(0);
    const { callId, streamed } = progress;
    if (item.type === "message") {
      for (const { text, refusal, annotations } of item.content ?? []) {
        if (!streamed) sink.text(text);
        if (!streamed) sink.refusal(refusal);
        annotations?.forEach(({ url, title }) => sink.source(url, title));
      }
      return;
    }
    if (item.type === "reasoning" && !streamed) {
      for (const { text } of [...(item.summary ?? []), ...(item.content ?? [])]) sink.reasoning(text);
    }
    if (callId && !streamed) {
      const { input, queries, code } = item;
      sink.args(callId, item.arguments || item.action || { input, queries, code });
    }
    if (callId && isAppCall(item)) return;
    if (item.type === "image_generation_call" && item.result) {
      sink.file(`image/${item.output_format ?? "png"}`, item.result);
    }
    if (callId) {
      const error = item.error ? toProviderError(item.error).message : undefined;
      sink.providerResult(callId, item.output ?? item.outputs ?? item.results ?? null, error);
    }
    // The image went out as a file, and its id is enough to refer to it.
    sink.keep(item.type === "image_generation_call" ? { type: item.type, id: item.id } : item);
  }

  function close(reply: Reply, status: string | undefined) {
    if (!items.size) reply.output?.forEach((item) => finish(item, {}));
    if (reply.usage) {
      const { input_tokens = 0, output_tokens = 0, input_tokens_details: details } = reply.usage;
      const prompt_tokens_details = { ...details, cached_tokens: details?.cached_tokens ?? 0 };
      sink.setUsage({
        ...reply.usage,
        prompt_tokens: input_tokens,
        completion_tokens: output_tokens,
        prompt_tokens_details,
      });
    }
    if (status === "failed") return sink.fail(toProviderError(reply.error));
    const reason = status === "incomplete" ? (reply.incomplete_details?.reason ?? "length") : "stop";
    sink.end(reason === "max_output_tokens" ? "length" : reason);
    sink.closed = true;
  }

  function read(event: Event) {
    if (event.object === "response") return close(event, event.status);
    const { delta, item, output_index: index } = event;
    const streaming = () => Object.assign(progressOf(index), { streamed: true });
    switch (event.type) {
      case "response.output_text.delta":
        streaming();
        return sink.text(delta);
      case "response.refusal.delta":
        streaming();
        return sink.refusal(delta);
      case "response.reasoning_summary_part.added":
        return event.summary_index ? sink.reasoning("\n\n") : undefined;
      case "response.reasoning_text.delta":
      case "response.reasoning_summary_text.delta":
        streaming();
        return sink.reasoning(delta);
      case "response.function_call_arguments.delta":
      case "response.mcp_call_arguments.delta":
      case "response.function_call_arguments.done": {
        const { callId, streamed } = progressOf(index);
        // LM Studio sends no deltas, only the finished arguments.
        const text = delta ?? (streamed ? "" : event.arguments);
        if (callId && text) sink.args(streaming().callId!, text);
        return;
      }
      case "response.output_text.annotation.added":
        return sink.source(event.annotation?.url, event.annotation?.title);
      case "response.output_item.added":
        return item && begin(item, progressOf(index));
      case "response.output_item.done":
        return item && finish(item, progressOf(index));
      case "response.completed":
      case "response.incomplete":
      case "response.failed": {
        const status = event.type.slice("response.".length);
        return close(event.response ?? {}, status === "completed" ? event.response?.status : status);
      }
    }
  }

  return { read };
}

export const openAIResponses: Dialect = {
  recognises: ({ type, object }) => object === "response" || (typeof type === "string" && type.startsWith("response.")),
  create: createReader,
};
