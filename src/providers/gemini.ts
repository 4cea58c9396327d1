import { ERROR_PREFIX, getPartURL, type ContentPart } from "../message/openai-messages.ts";
import type { Model } from "../model/model.ts";
import type { GeminiState } from "../model/parsers/gemini.ts";
import { toGeminiSchema } from "../model/schemas/output-schemas.ts";
import { parseDataURL } from "../utils/data-url.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";
import {
  buildToolsField,
  getResultParts,
  type AssistantTurn,
  type Conversation,
  type ConversationToolCall,
  type StateItem,
} from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { createDropStateFix } from "./request-fixes.ts";
import { pickStringFields } from "./signatures.ts";
import {
  ensureEndsWithUser,
  ensureReplyAfterResults,
  ensureStartsWithUser,
  getOrderedTurnItems,
  mergeConsecutiveMessages,
  type RoleMessage,
} from "./turns.ts";

/** Gemini requires a signature on a turn's first tool call. Google documents this value for calls that another model made. */
export const PLACEHOLDER_THOUGHT_SIGNATURE = "skip_thought_signature_validator";

const OAUTH_TOKEN_PREFIX = "ya29.";
const IMAGE_EXTENSION = /\.(png|webp|gif|heic|heif)(?:[?#]|$)/i;

/**
 * Creates a model that calls Google's Gemini API.
 *
 * @example
 * gemini({ apiKey: process.env.GEMINI_API_KEY, model })
 */
export function gemini(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "gemini",
      baseURL: "https://generativelanguage.googleapis.com/v1beta",
      gatewayPath: "google-ai-studio/v1beta",
      // Vertex AI takes an OAuth token in place of an API key, and expects it as a bearer token.
      getKeyHeaderName: (apiKey) => (apiKey.startsWith(OAUTH_TOKEN_PREFIX) ? undefined : "x-goog-api-key"),
      getPath: (model) => `models/${encodeURIComponent(model.replace(/^models\//, ""))}:streamGenerateContent?alt=sse`,
      buildBody,
      sanitizeState,
      fixes: [createDropStateFix(/thought.signature|function_(call|response).{0,40}\bid\b|Unknown name "id"/i)],
    },
    options,
  );
}

function buildBody(conversation: Conversation): object {
  const { system, tools, params, schema } = conversation;
  const format = schema && { responseMimeType: "application/json", responseJsonSchema: toGeminiSchema(schema) };
  const functionDeclarations = tools.map(({ parameters, ...tool }) => ({ ...tool, parametersJsonSchema: parameters }));
  return {
    ...(system && { systemInstruction: { parts: [{ text: system }] } }),
    ...params,
    ...(format && { generationConfig: { ...(params.generationConfig as object), ...format } }),
    contents: buildContents(conversation),
    ...buildToolsField(params, tools.length ? [{ functionDeclarations }] : []),
  };
}

function buildContents(conversation: Conversation): RoleMessage<object>[] {
  // Gemini requires the first and last message to be the user's, and function responses to have a message of their own.
  let turns = ensureEndsWithUser(conversation.turns);
  turns = ensureStartsWithUser(turns);
  turns = ensureReplyAfterResults(turns);
  const contents = turns.flatMap((turn) =>
    turn.role === "user"
      ? { role: "user", parts: turn.content.map(toGeminiPart) }
      : toModelContents(turn, conversation),
  );
  return mergeConsecutiveMessages(contents);
}

function toGeminiPart(part: ContentPart): object {
  if (part.type === "text") return { text: part.text };
  const url = getPartURL(part);
  const inline = parseDataURL(url);
  if (inline) return { inlineData: { mimeType: inline.mediaType, data: inline.base64 } };
  // Gemini needs a media type for a linked file too, so it is guessed.
  const imageFormat = IMAGE_EXTENSION.exec(url)?.[1]?.toLowerCase() ?? "jpeg";
  return { fileData: { mimeType: part.type === "file" ? "application/pdf" : `image/${imageFormat}`, fileUri: url } };
}

/** Returns the model's message for an earlier answer, followed by a user message with the results of its calls. */
function toModelContents(turn: AssistantTurn, conversation: Conversation): RoleMessage<object>[] {
  const modelParts: object[] = [];
  const responseParts: object[] = [];
  // The parser stores an `ofCall` item before a call, with that call's signature and whether Gemini gave it an id.
  let callInfo: GeminiState = {};
  // A signed part contains its own text, which must be skipped in the turn's text so that it is not sent twice.
  let charactersToSkip = 0;

  for (const entry of getOrderedTurnItems(turn)) {
    if ("call" in entry) {
      const { call } = entry;
      // An id is sent only if it came from Gemini, because Vertex AI rejects the field.
      const identity = { id: callInfo.hasId ? call.id : undefined, name: call.name };
      const isFirstCall = responseParts.length === 0;
      const thoughtSignature = callInfo.thoughtSignature ?? (isFirstCall ? PLACEHOLDER_THOUGHT_SIGNATURE : undefined);
      modelParts.push({ functionCall: { ...identity, args: JSON.parse(call.arguments) }, thoughtSignature });
      responseParts.push({ functionResponse: { ...identity, ...toFunctionResponse(call, conversation) } });
      callInfo = {};
    } else if ("text" in entry) {
      if (entry.text.length > charactersToSkip) modelParts.push({ text: entry.text.slice(charactersToSkip) });
      charactersToSkip = 0;
    } else {
      // "left_out" is the package's own marker for dropped state, and not one of Gemini's parts.
      if (entry.item.type === "left_out") continue;
      const item: GeminiState = entry.item;
      if (item.ofCall) callInfo = item;
      else modelParts.push(item);
      charactersToSkip = item.thought ? 0 : (item.text?.length ?? 0);
    }
  }
  return [
    { role: "model", parts: modelParts },
    { role: "user", parts: responseParts },
  ];
}

function toFunctionResponse(call: ConversationToolCall, conversation: Conversation): object {
  const parts = getResultParts(call, conversation);
  if (parts) {
    const files = parts.filter(({ type }) => type !== "text").map(toGeminiPart);
    // A function response can hold only inline files. A result with a linked file is sent as text, below.
    if (files.every((file) => "inlineData" in file)) {
      const texts = parts.filter((part) => part.type === "text").map(({ text }) => text);
      return { response: { output: texts.join("\n") }, parts: files };
    }
  }

  const { result } = call;
  if (result.startsWith(ERROR_PREFIX)) return { response: { error: result.slice(ERROR_PREFIX.length) } };
  const parsed = isWithinJSONLimits(result) ? tryParse(result) : undefined;
  const output = parsed ?? result;
  // Gemini reads a `$ref` key as the name of an attached file. Inside a string, the key is harmless.
  if (JSON.stringify(output).includes('"$ref":')) return { response: { output: result } };
  return { response: isObject(output) ? output : { output } };
}

/** Reduces an unsigned state item, which the browser could have forged, to the fields that are safe to send. */
function sanitizeState(item: StateItem): StateItem | undefined {
  const sanitized: StateItem = pickStringFields(item, "thoughtSignature");
  if (item.ofCall) {
    sanitized.ofCall = true;
    if (item.hasId) sanitized.hasId = true;
  } else if (item.inlineData) {
    sanitized.inlineData = pickStringFields(item.inlineData, "mimeType", "data");
  } else if (sanitized.thoughtSignature && typeof item.text === "string") {
    sanitized.text = item.text;
    if (item.thought) sanitized.thought = true;
  } else {
    return undefined;
  }
  return sanitized;
}
