import { CANCELLED, toValidArguments, type OpenAIMessage, type ToolMessage } from "../message/openai-messages.ts";
import { isObject } from "../utils/json.ts";
import { unpackResult } from "./tool-content.ts";

/**
 * Mends what a crash or an old client can leave behind: afterwards each call has JSON arguments and is followed by
 * exactly one result, no result lacks its call, and no message is empty.
 */
export function repairHistory(messages: OpenAIMessage[]): OpenAIMessage[] {
  return messages.flatMap((message, index): OpenAIMessage[] => {
    if (message.role === "tool") return [];
    if (message.role !== "assistant") {
      if (typeof message.content === "string") return message.content.trim() ? [message] : [];
      const content = message.content.filter((part) => part.type !== "text" || part.text.trim());
      return content.length ? [{ ...message, role: "user", content }] : [];
    }
    const { tool_calls: calls, ...rest } = message;
    if (!calls?.length) return message.content?.trim() ? [rest] : [];

    const given = new Map<string, ToolMessage[]>();
    for (let at = index + 1, next = messages[at]; next?.role === "tool"; next = messages[++at]) {
      (given.get(next.tool_call_id) ?? given.set(next.tool_call_id, []).get(next.tool_call_id)!).push(next);
    }
    const results = calls.map(({ id }): ToolMessage => {
      const result = given.get(id)?.shift();
      return result && !result.approval
        ? unpackResult(result)
        : { ...result, role: "tool", tool_call_id: id, content: CANCELLED };
    });
    const tool_calls = calls.map((call) => ({
      ...call,
      function: { ...call.function, arguments: toValidArguments(call.function.arguments) },
    }));
    return [{ ...rest, tool_calls }, ...results];
  });
}

// Through `this`, so that a copy with changes gives its own fields.
function withoutState(this: Record<string, unknown>) {
  const { provider_state: _, parts: __, toJSON: ___, ...plain } = this;
  return plain;
}

/**
 * Where one chat can reach several models, a plain model function among them would post another provider's state along
 * with the messages. This leaves the state readable to the built-in providers, and keeps it out of JSON.
 */
export function keepStateOutOfJSON<T>(input: T): T {
  if (!isObject(input) || !Array.isArray(input.messages)) return input;
  const messages = input.messages.map((message: unknown) => {
    if (!isObject(message) || !message.provider_state) return message;
    return { ...message, toJSON: withoutState };
  });
  return { ...input, messages };
}

/** The same for the files of a tool's result, which a plain model function would post as a field that no provider knows. */
export function keepFilesOutOfJSON(message: OpenAIMessage): OpenAIMessage {
  if (message.role !== "tool" || !message.parts) return message;
  // Not enumerable, so that the message can still be cloned.
  return Object.defineProperty({ ...message }, "toJSON", { value: withoutState });
}
