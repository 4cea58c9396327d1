import type { GeminiState } from "../model/parsers/gemini.ts";
import { parseDataURL } from "../utils/data-url.ts";
import { ERROR_PREFIX, getPartURL, type ContentPart } from "../message/openai-messages.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";
import type { Model } from "../model/model.ts";
import { toGeminiSchema } from "../model/schemas/output-schemas.ts";
import {
  getResultParts,
  buildToolsField,
  type AssistantTurn,
  type ConversationToolCall,
  type Conversation,
} from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { createDropStateFix } from "./request-fixes.ts";
import { pickStringFields, type StateSanitizer } from "./signatures.ts";
import { answeringResults, endingWithUser, getOrderedTurnItems, mergeRoles, startingWithUser } from "./turns.ts";

/** Google's documented stand-in for the signature of a call that another model made. */
export const NO_SIGNATURE = "skip_thought_signature_validator";

const admit: StateSanitizer = (item) => {
  const signature = pickStringFields(item, "thoughtSignature");
  if (item.ofCall) return { ...signature, ofCall: true, ...(!!item.hasId && { hasId: true }) };
  if (item.inlineData) return { ...signature, inlineData: pickStringFields(item.inlineData, "mimeType", "data") };
  const isSignedText = signature.thoughtSignature && typeof item.text === "string";
  return isSignedText ? { ...signature, text: item.text, ...(!!item.thought && { thought: true }) } : undefined;
};

function userPart(part: ContentPart): object {
  if (part.type === "text") return { text: part.text };
  const url = getPartURL(part);
  const inline = parseDataURL(url);
  if (inline) return { inlineData: { mimeType: inline.mediaType, data: inline.base64 } };
  const format = /\.(png|webp|gif|heic|heif)(?:[?#]|$)/i.exec(url)?.[1]?.toLowerCase() ?? "jpeg";
  return { fileData: { mimeType: part.type === "file" ? "application/pdf" : `image/${format}`, fileUri: url } };
}

function contentsOf(turn: AssistantTurn, conversation: Conversation): [string, object[]][] {
  const parts: object[] = [];
  const responses: object[] = [];
  let ofCall: GeminiState = {};
  let signedText = 0;
  for (const piece of getOrderedTurnItems(turn)) {
    if ("call" in piece) {
      const { call } = piece;
      // An id that Gemini did not give is not sent to it: Vertex refuses the field.
      const names = { id: ofCall.hasId ? call.id : undefined, name: call.name };
      const thoughtSignature = ofCall.thoughtSignature ?? (responses.length ? undefined : NO_SIGNATURE);
      parts.push({ functionCall: { ...names, args: JSON.parse(call.arguments) }, thoughtSignature });
      responses.push({ functionResponse: { ...names, ...responseTo(call, conversation) } });
      ofCall = {};
    } else if ("text" in piece) {
      // A signed part holds its own text, which must not go twice.
      if (piece.text.length > signedText) parts.push({ text: piece.text.slice(signedText) });
      signedText = 0;
    } else if (piece.item.type !== "left_out") {
      const item: GeminiState = piece.item;
      if (item.ofCall) ofCall = item;
      else parts.push(item);
      signedText = item.thought ? 0 : (item.text?.length ?? 0);
    }
  }
  return [
    ["model", parts],
    ["user", responses],
  ];
}

function responseTo(call: ConversationToolCall, conversation: Conversation): object {
  const { result } = call;
  const parts = getResultParts(call, conversation);
  const files = parts?.filter(({ type }) => type !== "text").map(userPart);
  // A response's files can only be inline.
  if (files?.every((file) => "inlineData" in file)) {
    return {
      response: { output: parts!.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n") },
      parts: files,
    };
  }
  if (result.startsWith(ERROR_PREFIX)) return { response: { error: result.slice(ERROR_PREFIX.length) } };
  const parsed = (isWithinJSONLimits(result) ? tryParse(result) : undefined) ?? result;
  // Gemini takes a `$ref` key for the name of a file. Inside a string it is harmless.
  if (JSON.stringify(parsed).includes('"$ref":')) return { response: { output: result } };
  return { response: isObject(parsed) ? parsed : { output: parsed } };
}

function body(conversation: Conversation): object {
  const { system, tools, params, schema } = conversation;
  const format = schema && { responseMimeType: "application/json", responseJsonSchema: toGeminiSchema(schema) };
  // Function responses need a content to themselves, and the user has the first and the last word.
  const turns = answeringResults(startingWithUser(endingWithUser(conversation.turns)));
  const contents = turns.flatMap((turn): [string, object[]][] =>
    turn.role === "user" ? [["user", turn.content.map(userPart)]] : contentsOf(turn, conversation),
  );
  const functionDeclarations = tools.map(({ parameters, ...tool }) => ({ ...tool, parametersJsonSchema: parameters }));
  return {
    ...(system && { systemInstruction: { parts: [{ text: system }] } }),
    ...params,
    ...(format && { generationConfig: { ...(params.generationConfig as object), ...format } }),
    contents: mergeRoles(contents).map(([role, parts]) => ({ role, parts })),
    ...buildToolsField(params, tools.length ? [{ functionDeclarations }] : []),
  };
}

/**
 * Google's Gemini API.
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
      // Vertex takes an OAuth token in place of a key.
      keyHeader: (key) => (key.startsWith("ya29.") ? undefined : "x-goog-api-key"),
      path: (model) => `models/${encodeURIComponent(model.replace(/^models\//, ""))}:streamGenerateContent?alt=sse`,
      body,
      admit,
      remedies: [createDropStateFix(/thought.signature|function_(call|response).{0,40}\bid\b|Unknown name "id"/i)],
    },
    options,
  );
}
