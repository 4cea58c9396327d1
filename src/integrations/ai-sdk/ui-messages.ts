// Converts chat messages to the AI SDK's UI messages, which the `aiSDK()` backend posts. What a `ChatMessage` has no
// field for, such as signatures and approval ids, is restored from the provider state that was saved with the answer.
import { fileToContent, formatToolOutcome, getPartURL } from "../../message/openai-messages.ts";
import type { ContentPart, OpenAIMessage } from "../../message/openai-messages.ts";
import { splitIntoSteps } from "../../message/parts.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "../../message/types.ts";
import { UI_MESSAGE_PROVIDER } from "../../model/parsers/ui-message-state.ts";
import type { BlockType, UIMessageState, UIPartFields } from "../../model/parsers/ui-message-state.ts";
import { createRandomId } from "../../utils/random-id.ts";

type UIMessage = { id: string; role: string; parts: UIPartFields[]; metadata?: unknown };

/** Converts a chat's messages, and omits those that have no content. */
export function toUIMessages(messages: ChatMessage[]): UIMessage[] {
  return messages
    .map((message, index) => ({
      id: getUIMessageId(message),
      role: message.role,
      metadata: message.metadata,
      parts: toUIParts(message, index === messages.length - 1),
    }))
    .filter(({ parts }) => parts.length > 0);
}

/** Returns the id that the route gave a message, or else the message's own. */
export function getUIMessageId({ id, parts }: ChatMessage): string {
  return parts.map(getSavedState).findLast((state) => state.id)?.id ?? id;
}

/** Converts a message that was passed to `useAIStream`. One that is already a UI message keeps its `id` and `parts`. */
export function inputToUIMessage({ content, ...message }: OpenAIMessage): object {
  const contentParts: ContentPart[] = typeof content === "string" ? [{ type: "text", text: content }] : (content ?? []);
  return { id: createRandomId(), parts: contentParts.map(contentToUIPart), ...message };
}

function contentToUIPart(part: ContentPart): UIPartFields {
  if (part.type === "text") return part;
  const url = getPartURL(part);
  const defaultMediaType = part.type === "file" ? "application/pdf" : "image/*";
  return { type: "file", url, mediaType: /^data:([^;,]+)/.exec(url)?.[1] ?? defaultMediaType };
}

/** Returns what the stream reader saved in a part. It is empty for every other part. */
function getSavedState(part: Part): UIMessageState {
  const isSavedState = part.type === "provider-state" && part.provider === UI_MESSAGE_PROVIDER;
  return isSavedState ? (part.state as UIMessageState) : {};
}

function toUIParts({ role, parts }: ChatMessage, isLastMessage: boolean): UIPartFields[] {
  const uiParts: UIPartFields[] = [];
  const fieldsByCall = collectCallFields(parts);
  const restored = new Set<UIMessageState>();

  for (const step of splitIntoSteps(parts)) {
    const takeBlocks = {
      text: createBlockSplitter(step, "text", restored),
      reasoning: createBlockSplitter(step, "reasoning", restored),
    };
    if (role === "assistant" && uiParts.at(-1)?.type !== "step-start") uiParts.push({ type: "step-start" });

    for (const part of step) {
      switch (part.type) {
        case "text":
        case "reasoning":
          uiParts.push(...takeBlocks[part.type](part.text.length));
          break;
        case "file":
          uiParts.push(toUIFilePart(part, role));
          break;
        case "source":
          uiParts.push({ ...part, type: "source-url", sourceId: part.url });
          break;
        case "data":
          uiParts.push({ type: `data-${part.name}`, id: part.id, data: part.data });
          break;
        case "tool-call":
          uiParts.push(toUIToolPart(part, isLastMessage, fieldsByCall.get(part)));
          break;
        default: {
          const state = getSavedState(part);
          const { block, call, fields } = state;
          if (!fields || call || restored.has(state)) break;
          // This is a part of a type that only the AI SDK has, or a block with no text, such as encrypted reasoning.
          uiParts.push(block ? { ...fields, type: block[0], text: "" } : fields);
          restored.add(state);
        }
      }
    }
  }
  if (uiParts.at(-1)?.type === "step-start") uiParts.pop();
  return uiParts;
}

/** Merges the fields that were saved for each tool call. Ids can repeat, so fields belong to the latest call before them. */
function collectCallFields(parts: Part[]): Map<ToolCall, UIPartFields> {
  const latestCallById = new Map<string | undefined, ToolCall>();
  const fieldsByCall = new Map<ToolCall, UIPartFields>();
  for (const part of parts) {
    if (part.type === "tool-call") latestCallById.set(part.id, part);
    const state = getSavedState(part);
    const call = latestCallById.get(state.call);
    if (call) fieldsByCall.set(call, { ...fieldsByCall.get(call), ...state.fields });
  }
  return fieldsByCall;
}

/**
 * A message joins adjacent blocks of text, but the route needs each back separately, with its own signature. This returns
 * a function that advances `length` characters through the step's text (or reasoning) and returns the blocks that start
 * there. It adds the saved state that it uses to `restored`.
 */
function createBlockSplitter(
  step: Part[],
  type: BlockType,
  restored: Set<UIMessageState>,
): (length: number) => UIPartFields[] {
  const stepText = step.map((part) => (part.type === type ? part.text : "")).join("");
  const savedBlocks = step.map(getSavedState).filter(({ block }) => block?.[0] === type);
  let position = 0;
  let limit = 0;

  return (length) => {
    const uiParts: UIPartFields[] = [];
    limit += length;
    while (position < limit) {
      while (savedBlocks[0] && restored.has(savedBlocks[0])) savedBlocks.shift();
      const saved = savedBlocks[0];
      const [, from, to] = saved?.block ?? [type, limit, limit];
      const start = position;
      if (saved && from <= position) {
        restored.add(saved);
        position = Math.max(position, to);
        uiParts.push({ ...saved.fields, type, text: stepText.slice(start, position) });
      } else {
        // Nothing was saved for the text before the next saved block.
        position = Math.min(from, limit);
        uiParts.push({ type, text: stepText.slice(start, position) });
      }
    }
    return uiParts;
  };
}

function toUIFilePart(file: FilePart, role: string): UIPartFields {
  const content = fileToContent(file);
  // Few providers accept a text file as a file, so the user's is sent as text.
  if (content.type === "text" && role === "user") return content;
  return { type: "file", url: file.url, mediaType: file.mediaType, filename: file.name };
}

function toUIToolPart(call: ToolCall, isLastMessage: boolean, savedFields: UIPartFields = {}): UIPartFields {
  const { dynamic, approval: approvalRequest, ...otherFields } = savedFields;
  const approval =
    approvalRequest && call.state !== "cancelled"
      ? { ...approvalRequest, approved: call.state !== "denied", reason: call.reason }
      : undefined;
  return {
    ...(dynamic ? { type: "dynamic-tool", toolName: call.name } : { type: `tool-${call.name}` }),
    toolCallId: call.id,
    input: call.args,
    providerExecuted: call.byProvider,
    ...otherFields,
    ...getToolOutcome(call, approval !== undefined, isLastMessage),
    approval,
  };
}

/** Returns the `state` of a UI tool part, with its output or error. */
function getToolOutcome(call: ToolCall, hasApproval: boolean, isLastMessage: boolean): UIPartFields {
  // A call keeps its approval token until the route has acted on the user's decision.
  if (hasApproval && call.token && isLastMessage) return { state: "approval-responded" };
  if (hasApproval && call.state === "denied") return { state: "output-denied" };
  if (call.state !== "done") return { state: "output-error", errorText: call.error ?? formatToolOutcome(call) };
  return { state: "output-available", output: call.leftOut ? formatToolOutcome(call) : (call.result ?? null) };
}
