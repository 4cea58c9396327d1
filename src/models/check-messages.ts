import type { OpenAIMessage } from "../message/openai-messages.ts";
import { AIStreamError } from "../protocol/error.ts";
import { isObject } from "../protocol/json.ts";

export function badField(field: string, expected: string): never {
  throw new AIStreamError("bad_request", `\`${field}\` must be ${expected}.`, { status: 400 });
}

export function objectAt(value: unknown, field: string): Record<string, unknown> {
  return isObject(value) ? value : badField(field, "an object");
}

export function stringAt(value: unknown, field: string): string {
  return typeof value === "string" ? value : badField(field, "a string");
}

export function listAt(value: unknown, field: string): [item: Record<string, unknown>, field: string][] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) badField(field, "a list");
  return value.map((item, index) => [objectAt(item, `${field}[${index}]`), `${field}[${index}]`]);
}

function checkURL(value: unknown, field: string) {
  if (!/^(https?:\/\/|gs:\/\/|data:[^,]*;base64,)/i.test(stringAt(value, field))) {
    badField(field, "an http(s) URL or a base64 data URL");
  }
}

function checkUserContent(content: unknown, field: string) {
  if (typeof content !== "string") checkParts(content, field);
}

function checkParts(content: unknown, field: string) {
  if (!Array.isArray(content)) badField(field, "a string or a list of parts");
  for (const [part, at] of listAt(content, field)) {
    if (part.type === "text") stringAt(part.text, `${at}.text`);
    else if (part.type === "image_url")
      checkURL(objectAt(part.image_url, `${at}.image_url`).url, `${at}.image_url.url`);
    else if (part.type === "file") checkURL(objectAt(part.file, `${at}.file`).file_data, `${at}.file.file_data`);
    else badField(`${at}.type`, '"text", "image_url" or "file"');
  }
}

function readText(content: unknown, field: string): string {
  if (!Array.isArray(content)) return stringAt(content, field);
  return listAt(content, field)
    .map(([part, at]) => stringAt(part.text ?? part.refusal, `${at}.text`))
    .join("");
}

function checkMessage(message: Record<string, unknown>, at: string): unknown {
  const { role, content } = message;
  const text = () => readText(content, `${at}.content`);
  switch (role) {
    case "user":
      checkUserContent(content, `${at}.content`);
      return message;
    case "system":
    case "developer":
      return { ...message, role: "system", content: text() };
    case "tool":
      stringAt(message.tool_call_id, `${at}.tool_call_id`);
      if (message.parts !== undefined) checkParts(message.parts, `${at}.parts`);
      if (message.approval === undefined) return { ...message, content: text() };
      stringAt(objectAt(message.approval, `${at}.approval`).token, `${at}.approval.token`);
      return { ...message, content: "" };
    case "assistant":
      for (const [call, callAt] of listAt(message.tool_calls, `${at}.tool_calls`)) {
        const fields = objectAt(call.function, `${callAt}.function`);
        stringAt(call.id, `${callAt}.id`);
        stringAt(fields.name, `${callAt}.function.name`);
        stringAt(fields.arguments, `${callAt}.function.arguments`);
      }
      listAt(message.provider_state, `${at}.provider_state`);
      return { ...message, content: content === undefined || content === null ? null : text() };
    default:
      return badField(`${at}.role`, '"system", "user", "assistant" or "tool"');
  }
}

/** The browser's `messages`, or a 400 that names the field at fault. Only users' content stays a list of parts. */
export function checkMessages(input: unknown): OpenAIMessage[] {
  const { messages }: { messages?: unknown } = Object(input);
  if (!Array.isArray(messages) || !messages.length) badField("messages", "a list of one or more messages");
  return listAt(messages, "messages").map(([message, at]) => checkMessage(message, at) as OpenAIMessage);
}
