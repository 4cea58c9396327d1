import type { GeminiState } from "../../dialects/gemini.ts";
import { parseDataURL } from "../../message/data-url.ts";
import { ERROR_PREFIX, type ContentPart } from "../../message/openai-messages.ts";
import { isObject, tryParse } from "../../protocol/json.ts";
import type { Model } from "../model.ts";
import { inOrder, mergeRoles, toolsField, type AssistantTurn, type Call, type Conversation } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";

// Google's documented stand-in for a call that another model made.
const NO_SIGNATURE = "skip_thought_signature_validator";

function userPart(part: ContentPart): object {
  if (part.type === "text") return { text: part.text };
  const url = part.type === "file" ? part.file.file_data : part.image_url.url;
  const inline = parseDataURL(url);
  if (inline) return { inlineData: { mimeType: inline.mediaType, data: inline.base64 } };
  const format = /\.(png|webp|gif|heic|heif)(?:[?#]|$)/i.exec(url)?.[1]?.toLowerCase() ?? "jpeg";
  return { fileData: { mimeType: part.type === "file" ? "application/pdf" : `image/${format}`, fileUri: url } };
}

// An id that Gemini did not give is not sent to it: Vertex refuses the field.
const idField = ({ id }: Call) => (id.startsWith("call_") ? {} : { id });

function modelParts(turn: AssistantTurn): object[] {
  const parts: object[] = [];
  let signature: string | undefined;
  let signedText = 0;
  for (const piece of inOrder(turn)) {
    if ("call" in piece) {
      const { call } = piece;
      const thoughtSignature = signature ?? (call === turn.calls[0] ? NO_SIGNATURE : undefined);
      parts.push({
        functionCall: { ...idField(call), name: call.name, args: JSON.parse(call.arguments) },
        thoughtSignature,
      });
      signature = undefined;
    } else if ("text" in piece) {
      // A signed part holds its own text, which must not go twice.
      if (piece.text.length > signedText) parts.push({ text: piece.text.slice(signedText) });
      signedText = 0;
    } else {
      const item: GeminiState = piece.item;
      if (item.ofCall) signature = item.thoughtSignature;
      else parts.push(item);
      signedText = item.thought ? 0 : (item.text?.length ?? 0);
    }
  }
  return parts;
}

function responsePart(call: Call): object {
  const { name, result } = call;
  const parsed = tryParse(result) ?? result;
  const output = isObject(parsed) ? parsed : { output: parsed };
  const response = result.startsWith(ERROR_PREFIX) ? { error: result.slice(ERROR_PREFIX.length) } : output;
  return { functionResponse: { ...idField(call), name, response } };
}

function body({ system, turns, tools, params }: Conversation): object {
  const contents = turns.flatMap((turn): [string, object[]][] =>
    turn.role === "user"
      ? [["user", turn.content.map(userPart)]]
      : [
          ["model", modelParts(turn)],
          ["user", turn.calls.map(responsePart)],
        ],
  );
  const functionDeclarations = tools.map(({ parameters, ...tool }) => ({ ...tool, parametersJsonSchema: parameters }));
  return {
    ...(system && { systemInstruction: { parts: [{ text: system }] } }),
    ...params,
    contents: mergeRoles(contents).map(([role, parts]) => ({ role, parts })),
    ...toolsField(params, tools.length ? [{ functionDeclarations }] : []),
  };
}

/**
 * Google's Gemini API.
 *
 * @example
 * gemini({ apiKey: process.env.GEMINI_API_KEY, model: "gemini-2.5-flash" })
 */
export function gemini(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "gemini",
      baseURL: "https://generativelanguage.googleapis.com/v1beta",
      gatewayPath: "google-ai-studio/v1beta",
      keyHeader: "x-goog-api-key",
      path: (model) => `models/${encodeURIComponent(model.replace(/^models\//, ""))}:streamGenerateContent?alt=sse`,
      body,
    },
    options,
  );
}
