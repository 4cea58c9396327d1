import type { ContentPart, OpenAIMessage } from "../message/openai-messages.ts";
import { AIStreamError } from "../protocol/error.ts";
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, measureJSON } from "../utils/json-size.ts";
import { isObject } from "../utils/json.ts";

type Fields = Record<string, unknown>;

const MAX_MESSAGES = 50_000;
/** The parts, the calls or the pieces of provider state of one message. */
const MAX_ITEMS = 5000;

export function badField(field: string, expected: string): never {
  throw new AIStreamError("bad_request", `\`${field}\` must be ${expected}.`, { status: 400 });
}

export function overLimit(field: string, limit: string): never {
  throw new AIStreamError("too_large", `\`${field}\` is over the limit of ${limit}.`, { status: 413 });
}

export function objectAt(value: unknown, field: string): Fields {
  return isObject(value) ? value : badField(field, "an object");
}

export function stringAt(value: unknown, field: string): string {
  return typeof value === "string" ? value : badField(field, "a string");
}

export function listAt(value: unknown, field: string, most: number = MAX_ITEMS): [item: Fields, field: string][] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) badField(field, "a list");
  if (value.length > most) overLimit(field, `${most} items`);
  return value.map((item, index) => [objectAt(item, `${field}[${index}]`), `${field}[${index}]`]);
}

function urlAt(value: unknown, field: string): string {
  const url = stringAt(value, field);
  return /^(https?:\/\/|gs:\/\/|data:[^,]*;base64,)/i.test(url)
    ? url
    : badField(field, "an http(s) URL or a base64 data URL");
}

/** A copy of a part with only the fields that we know. Any other, such as `file_id`, could name what is not the user's. */
function readPart(part: Fields, at: string): ContentPart {
  const mark = isObject(part.cache_control) && { cache_control: { type: "ephemeral" } };
  if (part.type === "text") return { type: "text", text: stringAt(part.text, `${at}.text`), ...mark };
  if (part.type === "image_url") {
    const { url, detail } = objectAt(part.image_url, `${at}.image_url`);
    return {
      type: "image_url",
      image_url: { url: urlAt(url, `${at}.image_url.url`), ...(typeof detail === "string" && { detail }) },
    };
  }
  if (part.type !== "file") badField(`${at}.type`, '"text", "image_url" or "file"');
  const { filename, file_data } = objectAt(part.file, `${at}.file`);
  return {
    type: "file",
    file: { ...(typeof filename === "string" && { filename }), file_data: urlAt(file_data, `${at}.file.file_data`) },
  };
}

function readParts(content: unknown, field: string): ContentPart[] {
  if (!Array.isArray(content)) badField(field, "a string or a list of parts");
  return listAt(content, field).map(([part, at]) => readPart(part, at));
}

function readText(content: unknown, field: string): string {
  if (!Array.isArray(content)) return stringAt(content, field);
  return listAt(content, field)
    .map(([part, at]) => stringAt(part.text ?? part.refusal, `${at}.text`))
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
      overLimit("messages", `${MAX_JSON_VALUES} values in tools' arguments and results`);
    return true;
  };
}

function checkMessage(message: Fields, at: string, countJSON: (text: string) => boolean): unknown {
  const { role, content } = message;
  if (role === "user" && content === undefined && Array.isArray(message.parts)) {
    badField(`${at}.content`, "set. This route is octet-chat's own, so leave `backend` out");
  }
  const text = () => readText(content, `${at}.content`);
  switch (role) {
    case "user":
      return typeof content === "string" ? message : { ...message, content: readParts(content, `${at}.content`) };
    case "system":
    case "developer":
      return { ...message, role: "system", content: text() };
    case "tool": {
      stringAt(message.tool_call_id, `${at}.tool_call_id`);
      const parts = message.parts === undefined ? undefined : { parts: readParts(message.parts, `${at}.parts`) };
      if (message.approval !== undefined)
        stringAt(objectAt(message.approval, `${at}.approval`).token, `${at}.approval.token`);
      const result = message.approval === undefined ? text() : "";
      countJSON(result);
      return { ...message, ...parts, content: result };
    }
    case "assistant": {
      const calls = listAt(message.tool_calls, `${at}.tool_calls`).map(([call, callAt]) => {
        const fields = objectAt(call.function, `${callAt}.function`);
        stringAt(call.id, `${callAt}.id`);
        stringAt(fields.name, `${callAt}.function.name`);
        // Mended and not refused: a model may have written them, and the chat must go on.
        return countJSON(stringAt(fields.arguments, `${callAt}.function.arguments`))
          ? call
          : { ...call, function: { ...fields, arguments: "{}" } };
      });
      listAt(message.provider_state, `${at}.provider_state`);
      return {
        ...message,
        content: content === undefined || content === null ? null : text(),
        ...(calls.length && { tool_calls: calls }),
      };
    }
    default:
      return badField(`${at}.role`, '"system", "user", "assistant" or "tool"');
  }
}

/** The browser's `messages`, or a refusal that names the field at fault. Only users' content stays a list of parts. */
export function checkMessages(input: unknown): OpenAIMessage[] {
  const { messages }: { messages?: unknown } = Object(input);
  if (!Array.isArray(messages) || !messages.length) badField("messages", "a list of one or more messages");
  const countJSON = createInnerJSONCounter();
  return listAt(messages, "messages", MAX_MESSAGES).map(
    ([message, at]) => checkMessage(message, at, countJSON) as OpenAIMessage,
  );
}
