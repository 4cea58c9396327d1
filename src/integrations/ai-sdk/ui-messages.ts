import { fileToContent, formatToolOutcome, getPartURL, type OpenAIMessage } from "../../message/openai-messages.ts";
import { splitIntoSteps } from "../../message/parts.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "../../message/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { PROVIDER, type Fields, type Kept, type Prose } from "./provider-state.ts";

export type UIMessage = { id: string; role: string; parts: Fields[]; metadata?: unknown };

const keptIn = (part: Part): Kept =>
  part.type === "provider-state" && part.provider === PROVIDER ? (part.state as Kept) : {};

export const idOf = ({ id, parts }: ChatMessage): string => parts.map(keptIn).findLast((kept) => kept.id)?.id ?? id;

function filePart(file: FilePart, role: string): Fields {
  const content = fileToContent(file);
  // Few providers take a text file as a file.
  return content.type === "text" && role === "user"
    ? content
    : { type: "file", url: file.url, mediaType: file.mediaType, filename: file.name };
}

function toolPart(call: ToolCall, { dynamic, approval: asked, ...kept }: Fields, isLast: boolean): Fields {
  const { id, name, args, state, token, reason, byProvider } = call;
  const approval = asked && state !== "cancelled" ? { ...asked, approved: state !== "denied", reason } : undefined;
  const outcome =
    approval && token && isLast
      ? { state: "approval-responded" }
      : approval && state === "denied"
        ? { state: "output-denied" }
        : state === "done"
          ? { state: "output-available", output: call.leftOut ? formatToolOutcome(call) : (call.result ?? null) }
          : { state: "output-error", errorText: call.error ?? formatToolOutcome(call) };
  const kind = dynamic ? { type: "dynamic-tool", toolName: name } : { type: `tool-${name}` };
  return { ...kind, toolCallId: id, input: args, providerExecuted: byProvider, ...kept, ...outcome, approval };
}

/** Returns a function that gives the blocks which begin in the next `length` characters of a step's text or reasoning. */
function createBlockCutter(step: Part[], type: Prose, placed: Set<Kept>): (length: number) => Fields[] {
  const all = step.map((part) => (part.type === type ? part.text : "")).join("");
  const blocks = step.map(keptIn).filter(({ block }) => block?.[0] === type);
  let [at, end] = [0, 0];
  return (length) => {
    const made: Fields[] = [];
    for (end += length; at < end;) {
      while (placed.has(blocks[0]!)) blocks.shift();
      const [, from = end, to = end] = blocks[0]?.block ?? [];
      const block = from <= at ? blocks[0] : undefined;
      if (block) placed.add(block);
      const until = Math.max(at, from <= at ? to : Math.min(from, end));
      made.push({ ...block?.fields, type, text: all.slice(at, until) });
      at = until;
    }
    return made;
  };
}

function partsOf({ role, parts }: ChatMessage, isLast: boolean): Fields[] {
  const made: (Fields | ToolCall)[] = [];
  const latestFields = new Map<string, Fields>();
  const placed = new Set<Kept>();
  const fieldsOf = new Map<unknown, Fields>();
  for (const step of splitIntoSteps(parts)) {
    const cut = {
      text: createBlockCutter(step, "text", placed),
      reasoning: createBlockCutter(step, "reasoning", placed),
    };
    if (role === "assistant" && made.at(-1)?.type !== "step-start") made.push({ type: "step-start" });
    for (const part of step) {
      const kept = keptIn(part);
      const { block, call, fields } = kept;
      if ("text" in part) made.push(...cut[part.type](part.text.length));
      else if (part.type === "file") made.push(filePart(part, role));
      else if (part.type === "source") made.push({ ...part, type: "source-url", sourceId: part.url });
      else if (part.type === "data") made.push({ type: `data-${part.name}`, id: part.id, data: part.data });
      else if (part.type === "tool-call") {
        made.push(part);
        fieldsOf.set(part, latestFields.set(part.id, {}).get(part.id)!);
      } else if (call) Object.assign(latestFields.get(call) ?? {}, fields);
      else if (fields && !placed.has(kept)) {
        // A part that we have no kind for, or a block with no text, such as reasoning that is only encrypted.
        made.push(block ? { ...fields, type: block[0], text: "" } : fields);
        placed.add(kept);
      }
    }
  }
  if (made.at(-1)?.type === "step-start") made.pop();
  return made.map((part) => (fieldsOf.has(part) ? toolPart(part as ToolCall, fieldsOf.get(part)!, isLast) : part));
}

export function toUIMessages(messages: ChatMessage[]): UIMessage[] {
  return messages
    .map((message, index) => ({
      id: idOf(message),
      role: message.role,
      metadata: message.metadata,
      parts: partsOf(message, index === messages.length - 1),
    }))
    .filter(({ parts }) => parts.length);
}

/** A message that was given to `useAIStream`, in OpenAI's format or in the AI SDK's own. */
export function fromInput({ content, ...message }: OpenAIMessage): object {
  const parts = (typeof content === "string" ? [{ type: "text", text: content } as const] : (content ?? [])).map(
    (part) => {
      if (part.type === "text") return part;
      const url = getPartURL(part);
      return {
        type: "file",
        url,
        mediaType: /^data:([^;,]+)/.exec(url)?.[1] ?? (part.type === "file" ? "application/pdf" : "image/*"),
      };
    },
  );
  return { id: createRandomId(), parts, ...message };
}
