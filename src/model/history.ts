// Prepares the messages of a request before a model gets them.
import {
  CANCELLED,
  toValidArguments,
  type OpenAIAssistantMessage,
  type OpenAIMessage,
  type OpenAIToolCall,
  type ToolMessage,
} from "../message/openai-messages.ts";
import { isObject } from "../utils/json.ts";
import { unpackResult } from "./tool-content.ts";

/**
 * Repairs what a crash or an old client can leave in a conversation, which providers would refuse. Afterwards, each tool
 * call has JSON arguments and exactly one result, no result lacks its call, and no message is empty.
 */
export function repairHistory(messages: OpenAIMessage[]): OpenAIMessage[] {
  return messages.flatMap((message, index): OpenAIMessage[] => {
    // Results are added together with the assistant message that called for them.
    if (message.role === "tool") return [];
    if (message.role === "assistant") return repairAssistantMessage(message, groupResultsFrom(messages, index + 1));
    if (typeof message.content === "string") return message.content.trim() ? [message] : [];
    const content = message.content.filter((part) => part.type !== "text" || part.text.trim());
    return content.length > 0 ? [{ ...message, role: "user", content }] : [];
  });
}

/** Groups the consecutive tool messages at `start` by call id. Some providers give several calls the same id. */
function groupResultsFrom(messages: OpenAIMessage[], start: number): Map<string, ToolMessage[]> {
  const resultsById = new Map<string, ToolMessage[]>();
  for (let index = start; index < messages.length; index++) {
    const message = messages[index];
    if (message?.role !== "tool") break;
    const results = resultsById.get(message.tool_call_id);
    if (results) results.push(message);
    else resultsById.set(message.tool_call_id, [message]);
  }
  return resultsById;
}

/** Returns the message followed by one result for each of its calls, or nothing if the message is empty. */
function repairAssistantMessage(
  message: OpenAIAssistantMessage,
  resultsById: Map<string, ToolMessage[]>,
): OpenAIMessage[] {
  const { tool_calls: calls, ...withoutCalls } = message;
  if (!calls?.length) return message.content?.trim() ? [withoutCalls] : [];

  const results = calls.map(({ id }): ToolMessage => {
    const result = resultsById.get(id)?.shift();
    // A message with `approval` carries the user's decision, and is not a result.
    if (result && !result.approval) return unpackResult(result);
    return { ...result, role: "tool", tool_call_id: id, content: CANCELLED };
  });
  return [{ ...withoutCalls, tool_calls: calls.map(repairArguments) }, ...results];
}

function repairArguments(call: OpenAIToolCall): OpenAIToolCall {
  return { ...call, function: { ...call.function, arguments: toValidArguments(call.function.arguments) } };
}

/**
 * Makes `JSON.stringify` omit each message's `provider_state`, which the built-in providers can still read. If a chat can
 * reach several models, a plain model function among them would otherwise post another provider's state to its own.
 */
export function hideStateFromJSON<T>(input: T): T {
  if (!isObject(input) || !Array.isArray(input.messages)) return input;
  const messages = input.messages.map((message: unknown) => {
    if (!isObject(message) || !message.provider_state) return message;
    return { ...message, toJSON: omitInternalFields };
  });
  return { ...input, messages };
}

/** Makes `JSON.stringify` omit a tool result's `parts`, which a plain model function would post as an unknown field. */
export function hideFilesFromJSON(message: OpenAIMessage): OpenAIMessage {
  if (message.role !== "tool" || !message.parts) return message;
  // `toJSON` is not enumerable here, so that `structuredClone` still accepts the message.
  return Object.defineProperty({ ...message }, "toJSON", { value: omitInternalFields });
}

/** A message's `toJSON`. It reads `this`, so that a changed copy of the message serializes its own fields. */
function omitInternalFields(this: Record<string, unknown>): Record<string, unknown> {
  const { provider_state: _state, parts: _parts, toJSON: _toJSON, ...standardFields } = this;
  return standardFields;
}
