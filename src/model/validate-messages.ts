import type { ContentPart, OpenAIMessage } from "../message/openai-messages.ts";
import { createError } from "../protocol/error.ts";
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, measureJSON } from "../utils/json-size.ts";
import { isObject } from "../utils/json.ts";

type Fields = Record<string, unknown>;

const MAX_MESSAGES = 50_000;
/** The parts, the calls or the pieces of provider state of one message. */
const MAX_ITEMS = 5000;

export function throwInvalidField(field: string, expected: string): never {
  throw createError("bad_request", `\`${field}\` must be ${expected}.`, { status: 400 });
}

export function throwOverLimit(field: string, limit: string): never {
  throw createError("too_large", `\`${field}\` is over the limit of ${limit}.`, { status: 413 });
}

export function validateObject(value: unknown, field: string): Fields {
  return isObject(value) ? value : throwInvalidField(field, "an object");
}

export function validateString(value: unknown, field: string): string {
  return typeof value === "string" ? value : throwInvalidField(field, "a string");
}

export function validateList(value: unknown, field: string, most: number = MAX_ITEMS): [item: Fields, field: string][] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) throwInvalidField(field, "a list");
  if (value.length > most) throwOverLimit(field, `${most} items`);
  return value.map((item, index) => [validateObject(item, `${field}[${index}]`), `${field}[${index}]`]);
}

function urlAt(value: unknown, field: string): string {
  const url = validateString(value, field);
  return /^(https?:\/\/|gs:\/\/|data:[^,]*;base64,)/i.test(url)
    ? url
    : throwInvalidField(field, "an http(s) URL or a base64 data URL");
}

/** A copy of a part with only the fields that we know. Any other, such as `file_id`, could name what is not the user's. */
function readPart(part: Fields, at: string): ContentPart {
  const mark = isObject(part.cache_control) && { cache_control: { type: "ephemeral" } };
  if (part.type === "text") return { type: "text", text: validateString(part.text, `${at}.text`), ...mark };
  if (part.type === "image_url") {
    const { url, detail } = validateObject(part.image_url, `${at}.image_url`);
    return {
      type: "image_url",
      image_url: { url: urlAt(url, `${at}.image_url.url`), ...(typeof detail === "string" && { detail }) },
    };
  }
  if (part.type !== "file") throwInvalidField(`${at}.type`, '"text", "image_url" or "file"');
  const { filename, file_data } = validateObject(part.file, `${at}.file`);
  return {
    type: "file",
    file: { ...(typeof filename === "string" && { filename }), file_data: urlAt(file_data, `${at}.file.file_data`) },
  };
}

function readParts(content: unknown, field: string): ContentPart[] {
  if (!Array.isArray(content)) throwInvalidField(field, "a string or a list of parts");
  return validateList(content, field).map(([part, at]) => readPart(part, at));
}

function readText(content: unknown, field: string): string {
  if (!Array.isArray(content)) return validateString(content, field);
  return validateList(content, field)
    .map(([part, at]) => validateString(part.text ?? part.refusal, `${at}.text`))
    .join("");
}

/** Returns a function that counts JSON which travels as text, and says whether it is shallow enough to be parsed. */
function createInnerJSONCounter(): (text: string) => boolean {
  let total = 0;
  return (text) => {
    if (!/^\s*[[{]/.test(text)) return true;
    const { depth, values } = measureJSON(text);
    if (depth > MAX_JSON_DEPTH) return false;
    if ((total += values) > MAX_JSON_VALUES)
      throwOverLimit("messages", `${MAX_JSON_VALUES} values in tools' arguments and results`);
    return true;
  };
}

function checkMessage(message: Fields, at: string, countJSON: (text: string) => boolean): unknown {
  const { role, content } = message;
  if (role === "user" && content === undefined && Array.isArray(message.parts)) {
    throwInvalidField(`${at}.content`, "set. This route is octet-chat's own, so leave `backend` out");
  }
  const text = () => readText(content, `${at}.content`);
  switch (role) {
    case "user":
      return typeof content === "string" ? message : { ...message, content: readParts(content, `${at}.content`) };
    case "system":
    case "developer":
      return { ...message, role: "system", content: text() };
    case "tool": {
      validateString(message.tool_call_id, `${at}.tool_call_id`);
      const parts = message.parts === undefined ? undefined : { parts: readParts(message.parts, `${at}.parts`) };
      if (message.approval !== undefined)
        validateString(validateObject(message.approval, `${at}.approval`).token, `${at}.approval.token`);
      const result = message.approval === undefined ? text() : "";
      countJSON(result);
      return { ...message, ...parts, content: result };
    }
    case "assistant": {
      const calls = validateList(message.tool_calls, `${at}.tool_calls`).map(([call, callAt]) => {
        const fields = validateObject(call.function, `${callAt}.function`);
        validateString(call.id, `${callAt}.id`);
        validateString(fields.name, `${callAt}.function.name`);
        // Mended and not refused: a model may have written them, and the chat must go on.
        return countJSON(validateString(fields.arguments, `${callAt}.function.arguments`))
          ? call
          : { ...call, function: { ...fields, arguments: "{}" } };
      });
      validateList(message.provider_state, `${at}.provider_state`);
      return {
        ...message,
        content: content === undefined || content === null ? null : text(),
        ...(calls.length && { tool_calls: calls }),
      };
    }
    default:
      return throwInvalidField(`${at}.role`, '"system", "user", "assistant" or "tool"');
  }
}

/** The browser's `messages`, or a refusal that names the field at fault. Only users' content stays a list of parts. */
export function validateMessages(input: unknown): OpenAIMessage[] {
  const { messages }: { messages?: unknown } = Object(input);
  if (!Array.isArray(messages) || !messages.length) throwInvalidField("messages", "a list of one or more messages");
  const countJSON = createInnerJSONCounter();
  return validateList(messages, "messages", MAX_MESSAGES).map(
    ([message, at]) => checkMessage(message, at, countJSON) as OpenAIMessage,
  );
}
