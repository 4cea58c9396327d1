// Converts chat messages to OpenAI's Chat Completions format, which is the input format of every model in this package.
import { base64ToText } from "../utils/base64.ts";
import { parseDataURL } from "../utils/data-url.ts";
import { isObject, tryParse } from "../utils/json.ts";
import { getToolCalls, splitIntoSteps } from "./parts.ts";
import { getToolContentParts } from "./tool-content.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "./types.ts";

/** One piece of a message's content in OpenAI's format: text, an image or another file. */
export type ContentPart =
  | { type: "text"; text: string }
  | { type: "image_url"; image_url: { url: string } }
  | { type: "file"; file: { filename?: string; file_data: string } };

/** A tool call in OpenAI's format. `arguments` is JSON text. */
export type OpenAIToolCall = { id: string; type: "function"; function: { name: string; arguments: string } };

/** One reply of the model in OpenAI's format. */
export type OpenAIAssistantMessage = {
  role: "assistant";
  content: string | null;
  tool_calls?: OpenAIToolCall[];
  /** Data that a provider needs back in later requests, such as reasoning signatures. Only the built-in providers send it. */
  provider_state?: { provider: string; state: unknown }[];
};

/** The outcome of a tool call in OpenAI's format. */
export type ToolMessage = {
  role: "tool";
  tool_call_id: string;
  content: string;
  /** On the server only: the full content of a result that has files, which `content` only names. It is not serialized. */
  parts?: ContentPart[];
  /** The user's decision on a call that needed approval, for `withTools` to act on. */
  approval?: { token: string; approved: boolean; reason?: string };
};

/** A message in OpenAI's chat format, which is what `useChat` posts. */
export type OpenAIMessage =
  | { role: "system"; content: string }
  | { role: "user"; content: string | ContentPart[] }
  | OpenAIAssistantMessage
  | ToolMessage;

/** Starts the token of an approval that the model itself requested. `withTools` passes these on to the model. */
export const MODEL_TOKEN_PREFIX = "model:";
/** Starts the content of a tool message whose call failed. */
export const ERROR_PREFIX = "Error: ";
/** Starts the content of a tool message whose call was cancelled, whether or not it may have run. */
export const CANCELLED_PREFIX = "This call was cancelled";
/** The content of a tool message whose call was cancelled before it ran. */
export const CANCELLED: string = `${CANCELLED_PREFIX} before it had a result.`;

const MAY_HAVE_RUN = `${CANCELLED_PREFIX} or cut off, and its result was lost. It may have run: do not repeat it unless the user asks.`;

/** Returns a conversation that providers accept: every call has a result and JSON arguments, and no message is empty. */
export function toOpenAIMessages(messages: Pick<ChatMessage, "role" | "parts">[]): OpenAIMessage[] {
  const conversation: OpenAIMessage[] = [];
  for (const { role, parts } of messages) {
    if (role !== "assistant") {
      const message = toPromptMessage(role, parts);
      if (message) conversation.push(message);
      continue;
    }
    for (const step of splitIntoSteps(parts)) {
      const stepMessages = stepToMessages(step);
      if (stepMessages.length === 0) attachLastingState(step, conversation.at(-1));
      for (const message of stepMessages) conversation.push(message);
    }
  }
  return conversation;
}

/** Converts a user or system message. Returns `undefined` if it is empty. Only a user message can have files. */
function toPromptMessage(role: "user" | "system", parts: Part[]): OpenAIMessage | undefined {
  const text = joinText(parts);
  const hasText = text.trim() !== "";
  const files = role === "user" ? parts.filter((part) => part.type === "file").map(fileToContent) : [];
  if (files.length > 0) return { role: "user", content: hasText ? [{ type: "text", text }, ...files] : files };
  return hasText ? { role, content: text } : undefined;
}

/** Converts one step of an answer to an assistant message and a tool message for each call. An empty step gives none. */
function stepToMessages(parts: Part[]): OpenAIMessage[] {
  let text = joinText(parts);
  // An answer that is only an image must stay in the conversation, together with its provider state.
  if (!text && parts.some(({ type }) => type === "file")) text = "[file]";
  // Calls that the provider ran itself go back in its provider state, in its own format.
  const calls = getToolCalls(parts).filter((call) => !call.byProvider);
  if (!text.trim() && calls.length === 0) return [];

  const message: OpenAIAssistantMessage = { role: "assistant", content: text || null };
  if (calls.length > 0) message.tool_calls = calls.map(toOpenAIToolCall);
  const providerState = getProviderState(parts);
  if (providerState.length > 0) message.provider_state = providerState;
  return [message, ...calls.map(toToolMessage)];
}

/**
 * An empty step has no message to carry its provider state. An agent still needs the state that it marked `lasting`,
 * so that state is attached to the previous message, whatever its role.
 */
function attachLastingState(step: Part[], previous: OpenAIMessage | undefined): void {
  const lasting = getProviderState(step).filter(({ state }) => isObject(state) && state.lasting);
  if (!previous || lasting.length === 0) return;
  const carrier = previous as Pick<OpenAIAssistantMessage, "provider_state">;
  carrier.provider_state ??= [];
  carrier.provider_state.push(...lasting);
}

function getProviderState(parts: Part[]): { provider: string; state: unknown }[] {
  return parts.filter((part) => part.type === "provider-state").map(({ provider, state }) => ({ provider, state }));
}

function joinText(parts: Part[]): string {
  return parts.map((part) => (part.type === "text" ? part.text : "")).join("");
}

/** Converts an attachment. A text file in a data URL is decoded and sent as text. */
export function fileToContent({ url, mediaType, name = "file", leftOut }: FilePart): ContentPart {
  if (leftOut) return { type: "text", text: `[The file ${JSON.stringify(name)} could not be sent, and was left out.]` };
  if (mediaType.startsWith("image/")) return { type: "image_url", image_url: { url } };
  const textFile = mediaType.startsWith("text/") ? parseDataURL(url) : undefined;
  if (!textFile) return { type: "file", file: { filename: name, file_data: url } };
  return { type: "text", text: `<file name=${JSON.stringify(name)}>\n${base64ToText(textFile.base64)}\n</file>` };
}

/** Returns the URL of an image or file, which may be a data URL. */
export function getPartURL(part: Exclude<ContentPart, { type: "text" }>): string {
  return part.type === "file" ? part.file.file_data : part.image_url.url;
}

function toOpenAIToolCall({ id, name, argsText }: ToolCall): OpenAIToolCall {
  return { id, type: "function", function: { name, arguments: toValidArguments(argsText) } };
}

/** Replaces arguments that are not a JSON object with `{}`, since providers reject a conversation that has them. */
export function toValidArguments(text: string): string {
  return isObject(tryParse(text)) ? text : "{}";
}

function toToolMessage(call: ToolCall): ToolMessage {
  const { id, state, token, reason } = call;
  const message: ToolMessage = { role: "tool", tool_call_id: id, content: formatToolOutcome(call) };
  const hasUnsentDecision = token && (state === "denied" || state === "running");
  if (hasUnsentDecision) message.approval = { token, approved: state === "running", reason };
  return message;
}

/** Returns the text that tells the model how a call ended, in any state. */
export function formatToolOutcome(call: ToolCall): string {
  if (call.state === "denied") return formatDenial(call.reason);
  if (call.mayHaveRun) return MAY_HAVE_RUN;
  if (call.state !== "done" && call.state !== "error") return CANCELLED;
  const contentParts = call.leftOut ? getToolContentParts(call.result) : undefined;
  if (!contentParts) return resultToText(call);
  return contentParts.map((part) => (part.type === "text" ? part.text : "[A file was left out.]")).join("\n");
}

/** Returns the text that tells the model that the user denied a call. */
export function formatDenial(reason?: string): string {
  const denial = "The user denied this call.";
  return reason ? `${denial} Their reason: ${reason}` : denial;
}

/** Returns a call's error or result as text that is never empty. A string result is sent as it is, and others as JSON. */
export function resultToText({ result, error }: Pick<ToolCall, "result" | "error">): string {
  if (error !== undefined) return ERROR_PREFIX + error;
  if (typeof result === "string" && result !== "") return result;
  return JSON.stringify(result ?? null);
}
