import {
  CANCELLED,
  CANCELLED_PREFIX,
  formatDenial,
  ERROR_PREFIX,
  getPartURL,
  type ContentPart,
  type OpenAIMessage,
  type ToolMessage,
} from "../../message/openai-messages.ts";
import { tryParse } from "../../utils/json.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { keptIn, type Interrupt } from "./provider-state.ts";

export type AgentMessage = { id: string; role: string; content?: unknown; [field: string]: unknown };

/** A front-end tool, as an agent is told of it. `parameters` is JSON Schema. */
export type AgentTool = { name: string; description?: string | undefined; parameters?: object | undefined };

export type RunInput = { runId: string; messages: AgentMessage[]; state: unknown; [field: string]: unknown };

type Run = {
  threadId: string;
  messages: OpenAIMessage[];
  /** An id for a message that the agent has given none. It must be the same in each request. */
  idAt: (index: number) => string;
  tools: AgentTool[];
  state: unknown;
  context?: unknown;
  forwardedProps?: unknown;
};

function toPart(part: ContentPart): object {
  if (part.type === "text") return part;
  const url = getPartURL(part);
  const [head, mimeType] = /^data:([^;,]+)[^,]*,/.exec(url) ?? [];
  const source = head ? { type: "data", value: url.slice(head.length), mimeType } : { type: "url", value: url };
  return { type: part.type === "file" ? "document" : "image", source };
}

function answerTo({ id: interruptId, wants }: Interrupt, result: ToolMessage | undefined): object[] {
  const { content = CANCELLED, approval } = { ...result };
  const resolved = (payload: unknown) => [{ interruptId, status: "resolved", payload }];
  if (approval || content.startsWith(formatDenial()))
    return resolved({ approved: approval?.approved === true, reason: approval?.reason });
  if (content.startsWith(CANCELLED_PREFIX)) return [{ interruptId, status: "cancelled" }];
  // An approved call that has a result was answered by a request that failed later.
  return wants === "result" ? resolved(tryParse(content) ?? content) : [];
}

/** A `RunAgentInput`. */
export function toRunInput({
  messages: given,
  idAt,
  tools,
  state,
  context = [],
  forwardedProps = {},
  threadId,
}: Run): RunInput {
  const kept = given.flatMap(keptIn);
  const mapOf = (field: "parentOf" | "resultOf" | "encrypted") =>
    new Map(kept.flatMap((one) => (one[field] ? [one[field]] : [])));
  const [parents, resultIds, encrypted] = [mapOf("parentOf"), mapOf("resultOf"), mapOf("encrypted")];
  const standIns = new Set(
    kept.flatMap(({ run }) => run?.interrupts ?? []).flatMap(({ isOwn, callId }) => (isOwn ? callId : [])),
  );
  const lastQuestion = given.findLastIndex(({ role }) => role === "user");
  const results = new Map<string, ToolMessage>();
  const messages = new Map<string, AgentMessage>();

  function add(id: string | undefined, fallback: string, message: Omit<AgentMessage, "id">) {
    // Some agents give a result the id of its call's message.
    const free = id && !messages.has(id) ? id : fallback;
    messages.set(free, { ...message, id: free, encryptedValue: encrypted.get(free) } as never);
  }

  given.forEach((message, index) => {
    const { role, content } = message;
    if (role === "tool") return;
    if (role !== "assistant")
      return add(undefined, idAt(index), { role, content: Array.isArray(content) ? content.map(toPart) : content });
    const own = keptIn(message);
    for (const { reasoning } of own)
      if (reasoning) add(reasoning.id, `${reasoning.id}-${index}`, { role: "reasoning", content: reasoning.content });
    const textId = own.find(({ text }) => text)?.text ?? idAt(index);
    const byParent = new Map<string, number[]>(content ? [[textId, []]] : []);
    const calls = message.tool_calls ?? [];
    calls.forEach(({ id }, at) => {
      results.set(id, given[index + 1 + at] as ToolMessage);
      const parent = parents.get(id) ?? textId;
      if (!standIns.has(id)) byParent.set(parent, [...(byParent.get(parent) ?? []), at]);
    });
    for (const [parent, places] of byParent) {
      const toolCalls = places.map((at) => ({ ...calls[at]!, encryptedValue: encrypted.get(calls[at]!.id) }));
      add(parent, `${parent}-${index}`, {
        role,
        content: (parent === textId && content) || undefined,
        toolCalls: places.length ? toolCalls : undefined,
      });
      for (const { id } of toolCalls) {
        const { content: result = CANCELLED, approval } = { ...results.get(id) };
        // The agent itself answers a call that has just been decided.
        if (approval && index > lastQuestion && !resultIds.has(id)) continue;
        const error = result.startsWith(ERROR_PREFIX) ? result.slice(ERROR_PREFIX.length) : undefined;
        add(resultIds.get(id), `${id}-result`, { role: "tool", toolCallId: id, content: result, error });
      }
    }
  });

  const last = kept.findLast(({ run }) => run)?.run;
  const resume = last?.interrupts.flatMap((interrupt) => answerTo(interrupt, results.get(interrupt.callId)));
  return {
    threadId,
    protocolVersion: "1.0",
    state: state ?? {},
    context,
    forwardedProps,
    runId: createRandomId(),
    messages: [...messages.values()],
    tools: tools.map(({ name, description = "", parameters = { type: "object", properties: {} } }) => ({
      name,
      description,
      parameters,
    })),
    ...(resume?.length && { resume, parentRunId: last!.id }),
  };
}
