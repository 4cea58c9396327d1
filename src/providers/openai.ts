import type { ChatState } from "../model/parsers/openai-chat.ts";
import { joinReasoningDetails } from "../model/parsers/reasoning-details.ts";
import type { ContentPart } from "../message/openai-messages.ts";
import type { Model } from "../model/model.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";
import { chatQuirks, normalizeTurnOrder, ROLE_ORDER_FIXES } from "./compatibles.ts";
import { getResultParts, buildToolsField, type AssistantTurn, type Conversation, type Turn } from "./conversation.ts";
import { NO_SIGNATURE } from "./gemini.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { quirkRemedy, createDropStateFix, type RequestFix } from "./request-fixes.ts";
import { toArray, pickStringFields, type StateSanitizer } from "./signatures.ts";
import { userSays } from "./turns.ts";

const TOOLS_NEED_RESPONSES = /tools.*(reasoning_effort|v1\/responses)|only supported in v1\/responses/is;

function reasoningFields({ kept }: AssistantTurn, { quirks, tools }: Conversation, hasCalls: boolean): ChatState {
  if (quirks.includes("no reasoning fields")) return {};
  const states: ChatState[] = kept.map(({ item }) => item);
  const thoughts = states.flatMap((state) => state.reasoning_content ?? []);
  // Claude's thinking is refused without its signature, which comes last and can be cut off.
  const details = joinReasoningDetails(states.flatMap((state) => state.reasoning_details ?? [])).filter(
    ({ type, format, signature }) => signature || type !== "reasoning.text" || !/^anthropic/.test(format ?? ""),
  );
  // Also on the messages that another model wrote.
  const required = quirks.includes("reasoning on every message") && (hasCalls || tools.length > 0);
  return {
    reasoning_content: thoughts.length || required ? thoughts.join("") : undefined,
    reasoning_details: details.length ? details : undefined,
  };
}

function assistantMessages(turn: AssistantTurn, conversation: Conversation, noText: null | ""): object[] {
  const { text, calls, kept } = turn;
  // Each was kept just after its call began.
  const extras = new Map(
    kept.flatMap(({ calls: count, item }) => (item.extra_content ? [[count - 1, item.extra_content]] : [])),
  );
  if (conversation.quirks.includes("signed calls") && !extras.has(0)) {
    extras.set(0, { google: { thought_signature: NO_SIGNATURE } });
  }
  const tool_calls = calls.map(({ id, name, arguments: args }, index) => ({
    id,
    type: "function",
    function: { name, arguments: args },
    extra_content: extras.get(index),
  }));
  return [
    {
      role: "assistant",
      content: text || noText,
      ...reasoningFields(turn, conversation, calls.length > 0),
      ...(calls.length && { tool_calls }),
    },
    ...calls.map(({ id, result }) => ({ role: "tool", tool_call_id: id, content: result })),
  ];
}

/** A tool message is text only, so the files of a step's results follow it in a message from the user. */
function withFilesApart(turn: Turn, conversation: Conversation): Turn[] {
  if (turn.role === "user") return [turn];
  const shown: ContentPart[] = [];
  const calls = turn.calls.map((call) => {
    const parts = getResultParts(call, conversation);
    if (!parts) return call;
    shown.push(
      { type: "text", text: `The tool ${call.name} returned:` },
      ...parts.filter(({ type }) => type !== "text"),
    );
    const lines = parts.map((part) => (part.type === "text" ? part.text : "[A file follows in the user's message.]"));
    return { ...call, result: lines.join("\n") };
  });
  return shown.length
    ? [
        { ...turn, calls },
        { role: "user", content: shown },
      ]
    : [turn];
}

/** The `messages` and `tools` of a Chat Completions request. */
export function chatFields(conversation: Conversation, noText: null | "" = null): object {
  const { model, system, tools, params, quirks } = conversation;
  const inPrompt = system && quirks.includes("no system role");
  const turns = conversation.turns.flatMap((turn) => withFilesApart(turn, conversation));
  // OpenAI takes any characters, and Kimi reads the tool's name from its own ids. Gateways to other vendors take fewer.
  const anyId = !quirks.includes("roles take turns") || /kimi/i.test(model);
  const ordered = normalizeTurnOrder(
    { ...conversation, turns: inPrompt ? [userSays(system), ...turns] : turns },
    anyId ? /^.{1,40}$/ : /^[\w-]{1,40}$/,
  );
  const messages = ordered.flatMap((turn) => {
    if (turn.role === "assistant") return assistantMessages(turn, conversation, noText);
    const texts = turn.content.filter((part) => part.type === "text");
    // Not every compatible takes a list of parts.
    const plain = texts.length === turn.content.length;
    return { role: "user", content: plain ? texts.map(({ text }) => text).join("\n\n") : turn.content };
  });
  return {
    messages: system && !inPrompt ? [{ role: "system", content: system }, ...messages] : messages,
    ...buildToolsField(
      params,
      tools.map((tool) => ({ type: "function", function: tool })),
    ),
  };
}

export const admitChatState: StateSanitizer = (item) => {
  const details = toArray(item.reasoning_details).map((detail) => ({
    ...pickStringFields(detail, "type", "format", "id", "text", "summary", "signature", "data"),
    ...(Number.isInteger(Object(detail).index) && { index: Object(detail).index }),
  }));
  const google = pickStringFields(Object(item.extra_content).google, "thought_signature");
  return {
    ...pickStringFields(item, "reasoning_content"),
    ...(details.length && { reasoning_details: details }),
    ...(google.thought_signature && { extra_content: { google } }),
  };
};

export const CHAT_REMEDIES: RequestFix[] = [
  ...ROLE_ORDER_FIXES,
  quirkRemedy("no system role", /(system (role|messages?)|developer instruction) .{0,10}not (supported|enabled)/i),
  quirkRemedy("no stream_options", /stream_options/),
  quirkRemedy("reasoning on every message", /reasoning_content.*(passed back|missing)|missing.*reasoning_content/i),
  quirkRemedy(
    "no reasoning fields",
    /^(?=.*reasoning_(content|details))(?=.*(unsupported|not permitted|unknown|unrecogni))/is,
  ),
  quirkRemedy("signed calls", /missing a thought.signature/i),
  createDropStateFix(/signature|encrypted|reasoning.details|different conversation/i),
];

// Some models take tools here only with their reasoning off. An effort that the app has set comes after this one, and stays.
const NO_REASONING: RequestFix = {
  refusal: TOOLS_NEED_RESPONSES,
  lasts: true,
  apply: (conversation) =>
    conversation.tools.length
      ? { ...conversation, params: { reasoning_effort: "none", ...conversation.params } }
      : conversation,
};

function body(conversation: Conversation): object {
  const { model, params, quirks, schema } = conversation;
  const asksForUsage = params.stream !== false && !quirks.includes("no stream_options");
  return {
    model,
    stream: true,
    ...(asksForUsage && { stream_options: { include_usage: true } }),
    ...params,
    ...(schema && { response_format: toChatResponseFormat(schema) }),
    ...chatFields(conversation),
  };
}

/**
 * Chat Completions, which with `baseURL` reaches every compatible: DeepSeek, Groq, Mistral, Ollama, OpenRouter and more.
 * For OpenAI's own models use `openaiResponses`.
 *
 * @example
 * openai({ baseURL: "http://localhost:11434/v1", model })
 */
export function openai(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "openai",
      baseURL: "https://api.openai.com/v1",
      gatewayPath: "openai",
      path: () => "chat/completions",
      body: (conversation) => body(chatQuirks(conversation, options.baseURL)),
      remedies: [...CHAT_REMEDIES, NO_REASONING],
      admit: admitChatState,
      advise: (refusal) =>
        TOOLS_NEED_RESPONSES.test(refusal) || /reasoning_effort.*'none'/.test(refusal)
          ? "For this model, use openaiResponses() in place of openai()."
          : undefined,
    },
    options,
  );
}
