import type { ChatState } from "../../dialects/openai-chat.ts";
import type { Model } from "../model.ts";
import { toolsField, type AssistantTurn, type Conversation } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";

function assistantMessages({ text, calls, kept }: AssistantTurn, model: string, noText: null | ""): object[] {
  const states: ChatState[] = kept.map(({ item }) => item);
  const thoughts = states.flatMap((state) => state.reasoning_content ?? []);
  const details = states.flatMap((state) => state.reasoning_details ?? []);
  // DeepSeek wants the field beside a call, also one that another model made.
  const reasoning_content =
    thoughts.length || (calls.length && /deepseek/i.test(model)) ? thoughts.join("") : undefined;
  const reasoning_details = details.length ? details : undefined;
  const tool_calls = calls.map(({ id, name, arguments: args }, index) => ({
    id,
    type: "function",
    function: { name, arguments: args },
    // It was kept just after its call began.
    extra_content: kept.find((placed) => placed.calls === index + 1 && placed.item.extra_content)?.item.extra_content,
  }));
  return [
    {
      role: "assistant",
      content: text || noText,
      reasoning_content,
      reasoning_details,
      ...(calls.length && { tool_calls }),
    },
    ...calls.map(({ id, result }) => ({ role: "tool", tool_call_id: id, content: result })),
  ];
}

/** The `messages` and `tools` of a Chat Completions request. */
export function chatFields({ model, system, turns, tools, params }: Conversation, noText: null | "" = null): object {
  const messages = turns.flatMap((turn) => {
    if (turn.role === "assistant") return assistantMessages(turn, model, noText);
    const texts = turn.content.filter((part) => part.type === "text");
    // Not every compatible takes a list of parts.
    const plain = texts.length === turn.content.length;
    return { role: "user", content: plain ? texts.map(({ text }) => text).join("\n\n") : turn.content };
  });
  return {
    messages: system ? [{ role: "system", content: system }, ...messages] : messages,
    ...toolsField(
      params,
      tools.map((tool) => ({ type: "function", function: tool })),
    ),
  };
}

/**
 * OpenAI's Chat Completions, and with `baseURL` every compatible: Azure, DeepSeek, Groq, Ollama, OpenRouter and more.
 *
 * @example
 * openai({ apiKey: process.env.OPENAI_API_KEY, model: "gpt-5-mini" })
 */
export function openai(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "openai",
      baseURL: "https://api.openai.com/v1",
      gatewayPath: "openai",
      path: () => "chat/completions",
      body: (conversation) => ({
        model: conversation.model,
        stream: true,
        ...(conversation.params.stream !== false && { stream_options: { include_usage: true } }),
        ...conversation.params,
        ...chatFields(conversation),
      }),
    },
    options,
  );
}
