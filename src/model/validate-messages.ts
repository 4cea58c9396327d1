// Validates the `messages` that a browser posts, in OpenAI's chat format. Every `field` parameter is the path of the
// value in the request, such as `messages[2].content`, so that an error can name it.
import type { ContentPart, OpenAIMessage } from "../message/openai-messages.ts";
import { createError } from "../protocol/error.ts";
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, measureJSON } from "../utils/json-size.ts";
import { isObject } from "../utils/json.ts";

type Fields = Record<string, unknown>;

/** The number of values so far in tools' arguments and results, which are JSON inside strings and get parsed later. */
type EmbeddedJSONCount = { values: number };

const MAX_MESSAGES = 50_000;
/** The limit on each list in a message: its content parts, its tool calls and its provider state. */
const MAX_ITEMS = 5000;
const FILE_URL = /^(https?:\/\/|gs:\/\/|data:[^,]*;base64,)/i;

/** Rejects a request with a 400 that says what the field must be. */
export function throwInvalidField(field: string, expected: string): never {
  throw createError("bad_request", `\`${field}\` must be ${expected}.`, { status: 400 });
}

/** Rejects a request with a 413 that names the field and its limit. */
export function throwOverLimit(field: string, limit: string): never {
  throw createError("too_large", `\`${field}\` is over the limit of ${limit}.`, { status: 413 });
}

/** Returns the value if it is an object other than an array, and otherwise rejects the request. */
export function validateObject(value: unknown, field: string): Fields {
  if (!isObject(value)) throwInvalidField(field, "an object");
  return value;
}

/** Returns the value if it is a string, and otherwise rejects the request. */
export function validateString(value: unknown, field: string): string {
  if (typeof value !== "string") throwInvalidField(field, "a string");
  return value;
}

/** Validates an optional list of objects, and returns each with its own path. */
export function validateList(
  value: unknown,
  field: string,
  maxItems: number = MAX_ITEMS,
): [item: Fields, field: string][] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) throwInvalidField(field, "a list");
  if (value.length > maxItems) throwOverLimit(field, `${maxItems} items`);
  return value.map((item, index) => {
    const itemField = `${field}[${index}]`;
    return [validateObject(item, itemField), itemField];
  });
}

/**
 * Returns the `messages` of a request's input, or throws an error that names the invalid field. Content that is a list of
 * parts is joined into a string, except in user messages.
 *
 * `parsedTurns` says which turns the caller will parse the tool calls of. Only their JSON values count toward the limit,
 * so that a long chat is not refused for old turns that `withContextWindow` would leave out.
 */
export function validateMessages(input: unknown, parsedTurns: "all" | "last" = "all"): OpenAIMessage[] {
  const { messages }: { messages?: unknown } = Object(input);
  if (!Array.isArray(messages) || messages.length === 0) {
    throwInvalidField("messages", "a list of one or more messages");
  }
  const embeddedJSON: EmbeddedJSONCount = { values: 0 };
  return validateList(messages, "messages", MAX_MESSAGES).map(([message, field]) => {
    if (parsedTurns === "last" && message.role === "user") embeddedJSON.values = 0;
    return validateMessage(message, field, embeddedJSON) as OpenAIMessage;
  });
}

function validateMessage(message: Fields, field: string, embeddedJSON: EmbeddedJSONCount): Fields {
  switch (message.role) {
    case "user":
      return validateUserMessage(message, field);
    case "system":
    case "developer":
      return { ...message, role: "system", content: validateText(message.content, `${field}.content`) };
    case "tool":
      return validateToolMessage(message, field, embeddedJSON);
    case "assistant":
      return validateAssistantMessage(message, field, embeddedJSON);
    default:
      return throwInvalidField(`${field}.role`, '"system", "user", "assistant" or "tool"');
  }
}

function validateUserMessage(message: Fields, field: string): Fields {
  const { content } = message;
  // `parts` in place of `content` is the AI SDK's format, which the `aiSDK()` backend posts.
  if (content === undefined && Array.isArray(message.parts)) {
    throwInvalidField(`${field}.content`, "set. This route is octet-chat's own, so leave `backend` out");
  }
  if (typeof content === "string") return message;
  return { ...message, content: validateParts(content, `${field}.content`) };
}

function validateToolMessage(message: Fields, field: string, embeddedJSON: EmbeddedJSONCount): Fields {
  validateString(message.tool_call_id, `${field}.tool_call_id`);
  const validated = { ...message };
  if (message.parts !== undefined) validated.parts = validateParts(message.parts, `${field}.parts`);

  // A message with `approval` carries the user's decision, and has no result yet.
  if (message.approval !== undefined) {
    const approval = validateObject(message.approval, `${field}.approval`);
    validateString(approval.token, `${field}.approval.token`);
    return { ...validated, content: "" };
  }
  const content = validateText(message.content, `${field}.content`);
  countEmbeddedJSON(content, embeddedJSON);
  return { ...validated, content };
}

function validateAssistantMessage(message: Fields, field: string, embeddedJSON: EmbeddedJSONCount): Fields {
  const calls = validateList(message.tool_calls, `${field}.tool_calls`).map(([call, callField]) =>
    validateToolCall(call, callField, embeddedJSON),
  );
  validateList(message.provider_state, `${field}.provider_state`);
  const hasContent = message.content !== undefined && message.content !== null;
  const content = hasContent ? validateText(message.content, `${field}.content`) : null;
  return calls.length > 0 ? { ...message, content, tool_calls: calls } : { ...message, content };
}

function validateToolCall(call: Fields, field: string, embeddedJSON: EmbeddedJSONCount): Fields {
  const functionFields = validateObject(call.function, `${field}.function`);
  validateString(call.id, `${field}.id`);
  validateString(functionFields.name, `${field}.function.name`);
  const argsText = validateString(functionFields.arguments, `${field}.function.arguments`);
  if (countEmbeddedJSON(argsText, embeddedJSON) === "ok") return call;
  // The arguments are replaced and not rejected: a model may have written them, and the chat must be able to continue.
  return { ...call, function: { ...functionFields, arguments: "{}" } };
}

/** Adds the values in `text` to the count, and rejects the request if there are too many. JSON that is too deep is not counted. */
function countEmbeddedJSON(text: string, count: EmbeddedJSONCount): "ok" | "too-deep" {
  const isObjectOrArray = /^\s*[[{]/.test(text);
  if (!isObjectOrArray) return "ok";
  const { depth, values } = measureJSON(text);
  if (depth > MAX_JSON_DEPTH) return "too-deep";
  count.values += values;
  if (count.values > MAX_JSON_VALUES) {
    throwOverLimit("messages", `${MAX_JSON_VALUES} values in tools' arguments and results`);
  }
  return "ok";
}

/** Accepts a string or a list of text parts, and returns one string. */
function validateText(content: unknown, field: string): string {
  if (!Array.isArray(content)) return validateString(content, field);
  return validateList(content, field)
    .map(([part, partField]) => validateString(part.text ?? part.refusal, `${partField}.text`))
    .join("");
}

function validateParts(content: unknown, field: string): ContentPart[] {
  if (!Array.isArray(content)) throwInvalidField(field, "a string or a list of parts");
  return validateList(content, field).map(([part, partField]) => validatePart(part, partField));
}

/** Copies only the known fields of a part. Another field, such as `file_id`, could refer to another user's data. */
function validatePart(part: Fields, field: string): ContentPart {
  switch (part.type) {
    case "text": {
      const text = validateString(part.text, `${field}.text`);
      const cacheControl = isObject(part.cache_control) ? { cache_control: { type: "ephemeral" } } : {};
      return { type: "text", text, ...cacheControl };
    }
    case "image_url": {
      const { url, detail } = validateObject(part.image_url, `${field}.image_url`);
      const validURL = validateFileURL(url, `${field}.image_url.url`);
      return { type: "image_url", image_url: { url: validURL, ...(typeof detail === "string" && { detail }) } };
    }
    case "file": {
      const { filename, file_data: fileData } = validateObject(part.file, `${field}.file`);
      const validURL = validateFileURL(fileData, `${field}.file.file_data`);
      return { type: "file", file: { ...(typeof filename === "string" && { filename }), file_data: validURL } };
    }
    default:
      return throwInvalidField(`${field}.type`, '"text", "image_url" or "file"');
  }
}

function validateFileURL(value: unknown, field: string): string {
  const url = validateString(value, field);
  if (!FILE_URL.test(url)) throwInvalidField(field, "an http(s) URL or a base64 data URL");
  return url;
}
