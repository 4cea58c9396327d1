import { isObject, tryParse } from "../utils/json.ts";
import { base64ToText } from "../utils/base64.ts";
import { parseDataURL } from "../utils/data-url.ts";
import { splitIntoSteps, getToolCalls } from "./parts.ts";
import { getToolContentParts } from "./tool-content.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "./types.ts";

export type ContentPart =
  | { type: "text"; text: string }
  | { type: "image_url"; image_url: { url: string } }
  | { type: "file"; file: { filename?: string; file_data: string } };

export type OpenAIToolCall = { id: string; type: "function"; function: { name: string; arguments: string } };

export type AssistantMessage = {
  role: "assistant";
  content: string | null;
  tool_calls?: OpenAIToolCall[];
  /** What a provider wants back. Only the built-in providers send it. */
  provider_state?: { provider: string; state: unknown }[];
};

export type ToolMessage = {
  role: "tool";
  tool_call_id: string;
  content: string;
  /** On the server: the whole of a result that has files, which `content` only names. JSON leaves it out. */
  parts?: ContentPart[];
  /** The user's decision, on its way to `withTools`. */
  approval?: { token: string; approved: boolean; reason?: string };
};

/** A message in OpenAI's chat format, which is what `useChat` posts. */
export type OpenAIMessage =
  | { role: "system"; content: string }
  | { role: "user"; content: string | ContentPart[] }
  | AssistantMessage
  | ToolMessage;

/** Begins the token of an approval that a model has asked for itself. `withTools` passes those on. */
export const MODEL_TOKEN_PREFIX = "model:";
export const ERROR_PREFIX = "Error: ";
export const CANCELLED_PREFIX = "This call was cancelled";
export const CANCELLED: string = `${CANCELLED_PREFIX} before it had a result.`;

const MAY_HAVE_RUN = `${CANCELLED_PREFIX} or cut off, and its result was lost. It may have run: do not repeat it unless the user asks.`;

export function formatDenial(reason?: string): string {
  return `The user denied this call.${reason ? ` Their reason: ${reason}` : ""}`;
}

/** Makes a conversation that providers accept: every call has a result and JSON arguments, and no message is empty. */
export function toOpenAIMessages(messages: Pick<ChatMessage, "role" | "parts">[]): OpenAIMessage[] {
  const all: OpenAIMessage[] = [];
  for (const { role, parts } of messages) {
    if (role !== "assistant") {
      const text = joinText(parts);
      const files = parts.flatMap((part) => (part.type === "file" && role === "user" ? fileToContent(part) : []));
      if (files.length) all.push({ role: "user", content: text.trim() ? [{ type: "text", text }, ...files] : files });
      else if (text.trim()) all.push({ role, content: text });
      continue;
    }
    for (const step of splitIntoSteps(parts)) {
      const made = stepToMessages(step);
      // A step that says nothing is no message. What an agent needs of it goes with the message before.
      const lasting = made.length ? [] : stateIn(step).filter(({ state }) => Object(state).lasting);
      if (lasting.length && all.length) ((all.at(-1) as AssistantMessage).provider_state ??= []).push(...lasting);
      for (const message of made) all.push(message);
    }
  }
  return all;
}

function stateIn(parts: Part[]) {
  return parts.flatMap((part) =>
    part.type === "provider-state" ? { provider: part.provider, state: part.state } : [],
  );
}

function joinText(parts: Part[]): string {
  return parts.map((part) => (part.type === "text" ? part.text : "")).join("");
}

export function fileToContent({ url, mediaType, name = "file", leftOut }: FilePart): ContentPart {
  if (leftOut) return { type: "text", text: `[The file ${JSON.stringify(name)} could not be sent, and was left out.]` };
  if (mediaType.startsWith("image/")) return { type: "image_url", image_url: { url } };
  const inline = mediaType.startsWith("text/") && parseDataURL(url);
  if (!inline) return { type: "file", file: { filename: name, file_data: url } };
  return { type: "text", text: `<file name=${JSON.stringify(name)}>\n${base64ToText(inline.base64)}\n</file>` };
}

function stepToMessages(parts: Part[]): OpenAIMessage[] {
  // An answer that is only a picture must stay in the conversation, with its provider's state.
  const text = joinText(parts) || (parts.some(({ type }) => type === "file") ? "[file]" : "");
  // A provider's own calls go back in its state, in its own form.
  const calls = getToolCalls(parts).filter((call) => !call.byProvider);
  if (!text.trim() && !calls.length) return [];
  const message: AssistantMessage = { role: "assistant", content: text || null };
  for (const { id, name, argsText } of calls) {
    (message.tool_calls ??= []).push({
      id,
      type: "function",
      function: { name, arguments: toValidArguments(argsText) },
    });
  }
  const state = stateIn(parts);
  if (state.length) message.provider_state = state;
  return [message, ...calls.map(toToolMessage)];
}

export function toValidArguments(text: string): string {
  return isObject(tryParse(text)) ? text : "{}";
}

export function resultToText({ result, error }: Pick<ToolCall, "result" | "error">): string {
  if (error !== undefined) return ERROR_PREFIX + error;
  return result && typeof result === "string" ? result : JSON.stringify(result ?? null);
}

export function formatToolOutcome(call: ToolCall): string {
  if (call.state === "denied") return formatDenial(call.reason);
  if (call.mayHaveRun) return MAY_HAVE_RUN;
  if (call.state !== "done" && call.state !== "error") return CANCELLED;
  const parts = call.leftOut && getToolContentParts(call.result);
  return parts
    ? parts.map((part) => (part.type === "text" ? part.text : "[A file was left out.]")).join("\n")
    : resultToText(call);
}

function toToolMessage(call: ToolCall): ToolMessage {
  const { id, state, token, reason } = call;
  const isDecided = token && (state === "denied" || state === "running");
  return {
    role: "tool",
    tool_call_id: id,
    content: formatToolOutcome(call),
    ...(isDecided && { approval: { token, approved: state === "running", reason } }),
  };
}

export function getPartURL(part: Exclude<ContentPart, { type: "text" }>): string {
  return part.type === "file" ? part.file.file_data : part.image_url.url;
}
