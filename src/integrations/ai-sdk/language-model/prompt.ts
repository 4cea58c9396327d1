// Converts a conversation to the options of an AI SDK model's `doStream`. The versions of the model specification differ
// only in how they represent files.
import { ERROR_PREFIX, getPartURL, type ContentPart } from "../../../message/openai-messages.ts";
import { normalizeTurnOrder } from "../../../providers/compatibles.ts";
import {
  getResultParts,
  buildToolsField,
  type AssistantTurn,
  type ConversationToolCall,
  type Conversation,
} from "../../../providers/conversation.ts";
import { toArray } from "../../../providers/signatures.ts";
import { getOrderedTurnItems } from "../../../providers/turns.ts";
import { parseDataURL } from "../../../utils/data-url.ts";
import { isObject } from "../../../utils/json.ts";

/** The version of the AI SDK's specification for models: `v2` in `ai` 5, `v3` in `ai` 6 and `v4` in `ai` 7. */
export type Version = "v2" | "v3" | "v4";

type PromptPart = Record<string, unknown>;
type PromptMessage = { role: string; content: string | PromptPart[] };
type CallOptions = { prompt: PromptMessage[]; [option: string]: unknown };
/** `base64` is set if the URL is a data URL. */
type FileInfo = { url: string; base64?: string; mediaType: string; filename?: string };

/** The tool call ids that every provider accepts. */
const VALID_CALL_ID = /^[\w-]{1,64}$/;

/** Builds the options of `doStream` as plain JSON. `parseCallOptions` turns that JSON into what the model takes. */
export function toCallOptions(conversation: Conversation, version: Version): CallOptions {
  const { system, tools, params, schema } = conversation;
  const prompt: PromptMessage[] = system ? [{ role: "system", content: system }] : [];
  for (const turn of normalizeTurnOrder(conversation, VALID_CALL_ID)) {
    if (turn.role === "user") {
      prompt.push({ role: "user", content: turn.content.map((part) => toUserPart(part, version)) });
      continue;
    }
    prompt.push({ role: "assistant", content: toAssistantParts(turn) });
    const results = turn.calls.map((call) => ({
      type: "tool-result",
      toolCallId: call.id,
      toolName: call.name,
      output: toToolOutput(call, conversation, version),
    }));
    if (results.length > 0) prompt.push({ role: "tool", content: results });
  }

  const functions = tools.map(({ parameters, ...tool }) => ({ type: "function", ...tool, inputSchema: parameters }));
  return {
    prompt,
    ...(schema && { responseFormat: { type: "json", schema } }),
    ...buildToolsField(params, functions),
  };
}

/** Parses serialized call options. The address of each file becomes a `URL` object, which JSON cannot represent. */
export function parseCallOptions(json: string, version: Version): CallOptions {
  const options: CallOptions = JSON.parse(json);
  for (const message of options.prompt) {
    for (const part of toArray(message.content).filter(isObject)) {
      restoreFileURL(part, version);
      const resultParts = isObject(part.output) ? toArray(part.output.value) : [];
      for (const resultPart of resultParts.filter(isObject)) restoreFileURL(resultPart, version);
    }
  }
  return options;
}

function restoreFileURL(part: PromptPart, version: Version): void {
  const { type, data } = part;
  // The type is `file` or `reasoning-file`.
  if (!String(type).endsWith("file") || !isObject(data) || data.type !== "url") return;
  const url = new URL(String(data.url));
  part.data = version === "v4" ? { type: "url", url } : url;
}

function getFileInfo(part: Exclude<ContentPart, { type: "text" }>): FileInfo {
  const url = getPartURL(part);
  const dataURL = parseDataURL(url);
  const defaultMediaType = part.type === "file" ? "application/pdf" : "image/*";
  return {
    url,
    base64: dataURL?.base64,
    mediaType: dataURL?.mediaType ?? defaultMediaType,
    filename: part.type === "file" ? part.file.filename : undefined,
  };
}

function toUserPart(part: ContentPart, version: Version): PromptPart {
  if (part.type === "text") return { type: "text", text: part.text };
  const { url, base64, mediaType, filename } = getFileInfo(part);
  const file = { type: "file", mediaType, filename };
  if (base64 === undefined) return { ...file, data: { type: "url", url } };
  return { ...file, data: version === "v4" ? { type: "data", data: base64 } : base64 };
}

function toToolOutput(call: ConversationToolCall, conversation: Conversation, version: Version): PromptPart {
  const parts = getResultParts(call, conversation);
  if (parts) return { type: "content", value: parts.map((part) => toToolResultPart(part, version)) };
  return { type: call.result.startsWith(ERROR_PREFIX) ? "error-text" : "text", value: call.result };
}

function toToolResultPart(part: ContentPart, version: Version): PromptPart {
  if (part.type === "text" || version === "v4") return toUserPart(part, version);
  const { url, base64, mediaType, filename } = getFileInfo(part);
  if (version === "v2") {
    // A tool result of this version cannot link to a file, so the model gets the address as text.
    return base64 === undefined ? { type: "text", text: url } : { type: "media", data: base64, mediaType };
  }
  const kind = part.type === "file" ? "file" : "image";
  if (base64 === undefined) return { type: `${kind}-url`, url };
  return { type: `${kind}-data`, data: base64, mediaType, filename };
}

/** Rebuilds an answer from its text, its tool calls and the provider state that was saved between them. */
function toAssistantParts(turn: AssistantTurn): PromptPart[] {
  const leadingReasoning: PromptPart[] = [];
  const parts: PromptPart[] = [];

  function setOptionsOfLast(partType: string, providerOptions: unknown): void {
    const part = parts.findLast(({ type }) => type === partType);
    if (part) part.providerOptions = providerOptions;
  }

  for (const entry of getOrderedTurnItems(turn)) {
    if ("text" in entry) {
      parts.push({ type: "text", text: entry.text });
    } else if ("call" in entry) {
      const { id, name, arguments: argsText } = entry.call;
      parts.push({ type: "tool-call", toolCallId: id, toolName: name, input: JSON.parse(argsText) });
    } else {
      const { type, first: precedesAnswer, ...fields } = entry.item;
      switch (type) {
        case "of-text":
          setOptionsOfLast("text", fields.providerOptions);
          break;
        case "of-call":
          setOptionsOfLast("tool-call", fields.providerOptions);
          break;
        case "reasoning": {
          const target = precedesAnswer ? leadingReasoning : parts;
          target.push({ type, text: "", ...fields });
          break;
        }
        case "parts":
          parts.push(...toArray(fields.parts).filter(isObject));
          break;
      }
    }
  }
  return [...leadingReasoning, ...parts];
}
