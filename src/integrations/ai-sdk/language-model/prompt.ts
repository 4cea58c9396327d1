import { parseDataURL } from "../../../utils/data-url.ts";
import { ERROR_PREFIX, getPartURL, type ContentPart } from "../../../message/openai-messages.ts";
import { normalizeTurnOrder } from "../../../providers/compatibles.ts";
import {
  getResultParts,
  buildToolsField,
  type AssistantTurn,
  type ConversationToolCall,
  type Conversation,
} from "../../../providers/conversation.ts";
import { toArray, pickStringFields, type StateSanitizer } from "../../../providers/signatures.ts";
import { getOrderedTurnItems } from "../../../providers/turns.ts";
import { isObject } from "../../../utils/json.ts";

/** The version of the AI SDK's specification for models. */
export type Version = "v2" | "v3" | "v4";

type Part = Record<string, unknown>;

// What a provider can tell from a forgery by itself. An item's id is not among them: it names what is stored under it.
const SIGNATURES = [
  "signature",
  "redactedData",
  "redactedContent",
  "thoughtSignature",
  "reasoningEncryptedContent",
  "phase",
];
const DETAIL_FIELDS = ["type", "format", "id", "text", "summary", "signature", "data"];

function signaturesIn(options: unknown): Part {
  const entries = Object.entries(isObject(options) ? options : {}).map(([provider, fields]) => {
    const details = toArray(Object(fields).reasoning_details).map((detail) =>
      pickStringFields(detail, ...DETAIL_FIELDS),
    );
    return [
      provider,
      { ...pickStringFields(fields, ...SIGNATURES), ...(details.length && { reasoning_details: details }) },
    ];
  });
  return Object.fromEntries(entries) as Part;
}

export const admit: StateSanitizer = (item) => {
  if (!/^(reasoning|of-text|of-call)$/.test(String(item.type))) return undefined;
  return {
    ...pickStringFields(item, "type", "text"),
    ...(item.first === true && { first: true }),
    ...(!!item.providerOptions && { providerOptions: signaturesIn(item.providerOptions) }),
  };
};

function fileOf(part: Exclude<ContentPart, { type: "text" }>) {
  const url = getPartURL(part);
  const { base64, mediaType = part.type === "file" ? "application/pdf" : "image/*" } = { ...parseDataURL(url) };
  return { url, base64, mediaType, filename: part.type === "file" ? part.file.filename : undefined };
}

function userPart(part: ContentPart, version: Version): Part {
  if (part.type === "text") return { type: "text", text: part.text };
  const { url, base64, mediaType, filename } = fileOf(part);
  const data = base64 === undefined ? { type: "url", url } : version === "v4" ? { type: "data", data: base64 } : base64;
  return { type: "file", mediaType, filename, data };
}

function resultPart(part: ContentPart, version: Version): Part {
  if (part.type === "text" || version === "v4") return userPart(part, version);
  const { url, base64: data, mediaType, filename } = fileOf(part);
  const kind = part.type === "file" ? "file" : "image";
  if (version === "v3")
    return data === undefined ? { type: `${kind}-url`, url } : { type: `${kind}-data`, data, mediaType, filename };
  return data === undefined ? { type: "text", text: url } : { type: "media", data, mediaType };
}

function outputOf(call: ConversationToolCall, conversation: Conversation, version: Version): Part {
  const parts = getResultParts(call, conversation);
  if (parts) return { type: "content", value: parts.map((part) => resultPart(part, version)) };
  return { type: call.result.startsWith(ERROR_PREFIX) ? "error-text" : "text", value: call.result };
}

function assistantParts(turn: AssistantTurn): Part[] {
  const first: Part[] = [];
  const parts: Part[] = [];
  for (const piece of getOrderedTurnItems(turn)) {
    if ("text" in piece) parts.push({ type: "text", text: piece.text });
    else if ("call" in piece) {
      parts.push({
        type: "tool-call",
        toolCallId: piece.call.id,
        toolName: piece.call.name,
        input: JSON.parse(piece.call.arguments),
      });
    } else {
      const { type, first: isFirst, ...fields } = piece.item;
      const owner = { "of-text": "text", "of-call": "tool-call" }[String(type)];
      if (owner)
        Object.assign(parts.findLast((part) => part.type === owner) ?? {}, { providerOptions: fields.providerOptions });
      else if (type === "reasoning") (isFirst ? first : parts).push({ type, text: "", ...fields });
      else if (type === "parts") parts.push(...(fields.parts as Part[]));
    }
  }
  return [...first, ...parts];
}

/** The options of `doStream`, as JSON. */
export function callOptions(conversation: Conversation, version: Version): object {
  const { system, tools, params, schema } = conversation;
  const messages = normalizeTurnOrder(conversation, /^[\w-]{1,64}$/).flatMap((turn): Part[] => {
    if (turn.role === "user") return [{ role: "user", content: turn.content.map((part) => userPart(part, version)) }];
    const results = turn.calls.map((call) => ({
      type: "tool-result",
      toolCallId: call.id,
      toolName: call.name,
      output: outputOf(call, conversation, version),
    }));
    return [
      { role: "assistant", content: assistantParts(turn) },
      ...(results.length ? [{ role: "tool", content: results }] : []),
    ];
  });
  return {
    prompt: [...(system ? [{ role: "system", content: system }] : []), ...messages],
    ...(schema && { responseFormat: { type: "json", schema } }),
    ...buildToolsField(
      params,
      tools.map(({ parameters, ...tool }) => ({ type: "function", ...tool, inputSchema: parameters })),
    ),
  };
}

/** Gives each file's address back its class, which JSON has taken. */
export function withURLs(options: Part, version: Version): Part {
  const contents = (options.prompt as Part[]).flatMap(({ content }) => toArray(content) as Part[]);
  for (const part of [...contents, ...contents.flatMap(({ output }) => toArray(Object(output).value) as Part[])]) {
    const { type, url } = Object(part?.data) as Part;
    if (type === "url" && /file$/.test(String(part.type)))
      part.data = version === "v4" ? { type, url: new URL(url as string) } : new URL(url as string);
  }
  return options;
}
