// The request format of OpenAI's Chat Completions API, which the `openai` and `workersAI` providers share.
import type { ContentPart } from "../message/openai-messages.ts";
import type { ChatState } from "../model/parsers/openai-chat.ts";
import { joinReasoningDetails } from "../model/parsers/reasoning-details.ts";
import { normalizeTurnOrder, ROLE_ORDER_FIXES } from "./compatibles.ts";
import {
  buildToolsField,
  getResultParts,
  type AssistantTurn,
  type Conversation,
  type StateItem,
  type Turn,
  type UserTurn,
} from "./conversation.ts";
import { PLACEHOLDER_THOUGHT_SIGNATURE } from "./gemini.ts";
import { createDropStateFix, createQuirkFix, type RequestFix } from "./request-fixes.ts";
import { pickStringFields, toArray } from "./signatures.ts";
import { createUserTurn } from "./turns.ts";

/** The `content` to send for an assistant message that has no text. */
type EmptyContent = null | "";

const ANY_CALL_ID = /^.{1,40}$/;
const PORTABLE_CALL_ID = /^[\w-]{1,40}$/;

/** Builds the `messages` and `tools` fields of a Chat Completions request. */
export function buildChatFields(conversation: Conversation, emptyContent: EmptyContent = null): object {
  const { system, tools, params, quirks } = conversation;
  const supportsSystemRole = !quirks.includes("no system role");

  const turns = conversation.turns.flatMap((turn) => moveResultFilesToUserTurn(turn, conversation));
  if (system && !supportsSystemRole) turns.unshift(createUserTurn(system));

  const orderedTurns = normalizeTurnOrder({ ...conversation, turns }, getCallIdPattern(conversation));
  const messages = orderedTurns.flatMap((turn) =>
    turn.role === "user" ? toUserMessage(turn) : toAssistantMessages(turn, conversation, emptyContent),
  );
  if (system && supportsSystemRole) messages.unshift({ role: "system", content: system });

  const functionTools = tools.map((tool) => ({ type: "function", function: tool }));
  return { messages, ...buildToolsField(params, functionTools) };
}

function getCallIdPattern({ model, quirks }: Conversation): RegExp {
  // OpenAI accepts any characters in an id, but gateways to other vendors do not. Kimi's ids must stay as they are,
  // because it reads the tool's name from them.
  const keepsAnyId = !quirks.includes("alternating roles") || /kimi/i.test(model);
  return keepsAnyId ? ANY_CALL_ID : PORTABLE_CALL_ID;
}

/** A tool message can hold only text, so the files in a turn's tool results are sent in a user turn after it. */
function moveResultFilesToUserTurn(turn: Turn, conversation: Conversation): Turn[] {
  if (turn.role === "user") return [turn];
  const userContent: ContentPart[] = [];
  const calls = turn.calls.map((call) => {
    const parts = getResultParts(call, conversation);
    if (!parts) return call;
    const files = parts.filter(({ type }) => type !== "text");
    userContent.push({ type: "text", text: `The tool ${call.name} returned:` }, ...files);
    const lines = parts.map((part) => (part.type === "text" ? part.text : "[A file follows in the user's message.]"));
    return { ...call, result: lines.join("\n") };
  });
  if (!userContent.length) return [turn];
  return [
    { ...turn, calls },
    { role: "user", content: userContent },
  ];
}

function toUserMessage({ content }: UserTurn): object {
  const textParts = content.filter((part) => part.type === "text");
  if (textParts.length < content.length) return { role: "user", content };
  // Text alone is sent as a string, because not every compatible service accepts a list of parts.
  return { role: "user", content: textParts.map(({ text }) => text).join("\n\n") };
}

/** Returns the assistant's message, followed by a tool message for each of its calls. */
function toAssistantMessages(turn: AssistantTurn, conversation: Conversation, emptyContent: EmptyContent): object[] {
  const extraContent = getExtraContentByCallIndex(turn, conversation);
  const toolCalls = turn.calls.map((call, index) => ({
    id: call.id,
    type: "function",
    function: { name: call.name, arguments: call.arguments },
    extra_content: extraContent.get(index),
  }));
  const message = {
    role: "assistant",
    content: turn.text || emptyContent,
    ...buildReasoningFields(turn, conversation),
    tool_calls: toolCalls.length ? toolCalls : undefined,
  };
  const results = turn.calls.map((call) => ({ role: "tool", tool_call_id: call.id, content: call.result }));
  return [message, ...results];
}

/** Finds the `extra_content` of each tool call, which is where Gemini's compatible API puts thought signatures. */
function getExtraContentByCallIndex(turn: AssistantTurn, { quirks }: Conversation): Map<number, unknown> {
  const extraContent = new Map<number, unknown>();
  for (const { item, calls: callsBefore } of turn.state) {
    // The parser stores this item just after its call has started, so it belongs to the last call before it.
    if (item.extra_content) extraContent.set(callsBefore - 1, item.extra_content);
  }
  if (quirks.includes("signed calls") && !extraContent.has(0)) {
    extraContent.set(0, { google: { thought_signature: PLACEHOLDER_THOUGHT_SIGNATURE } });
  }
  return extraContent;
}

function buildReasoningFields(turn: AssistantTurn, { quirks, tools }: Conversation): ChatState {
  if (quirks.includes("no reasoning fields")) return {};
  const items: ChatState[] = turn.state.map(({ item }) => item);
  const reasoningTexts = items.flatMap((item) => item.reasoning_content ?? []);
  const allDetails = joinReasoningDetails(items.flatMap((item) => item.reasoning_details ?? []));
  // Claude's reasoning is rejected without its signature, which is streamed last and so is lost if the reply is cut off.
  const details = allDetails.filter(
    ({ type, format, signature }) => signature || type !== "reasoning.text" || !/^anthropic/.test(format ?? ""),
  );
  // A service with this quirk needs the field even on messages that another model wrote.
  const isRequired = quirks.includes("reasoning on every message") && (turn.calls.length > 0 || tools.length > 0);
  return {
    reasoning_content: reasoningTexts.length || isRequired ? reasoningTexts.join("") : undefined,
    reasoning_details: details.length ? details : undefined,
  };
}

/** Reduces an unsigned state item, which the browser could have forged, to its reasoning text and provider signatures. */
export function sanitizeChatState(item: StateItem): StateItem {
  const sanitized: StateItem = pickStringFields(item, "reasoning_content");
  const details = toArray(item.reasoning_details).map(sanitizeReasoningDetail);
  if (details.length) sanitized.reasoning_details = details;
  const google = pickStringFields(Object(item.extra_content).google, "thought_signature");
  if (google.thought_signature) sanitized.extra_content = { google };
  return sanitized;
}

function sanitizeReasoningDetail(detail: unknown): object {
  const fields = pickStringFields(detail, "type", "format", "id", "text", "summary", "signature", "data");
  const { index }: { index?: unknown } = Object(detail);
  return Number.isInteger(index) ? { ...fields, index } : fields;
}

/** The changes to try when a Chat Completions service rejects a request, each with the errors that call for it. */
export const CHAT_FIXES: RequestFix[] = [
  ...ROLE_ORDER_FIXES,
  createQuirkFix("no system role", /(system (role|messages?)|developer instruction) .{0,10}not (supported|enabled)/i),
  createQuirkFix("no stream_options", /stream_options/),
  createQuirkFix("reasoning on every message", /reasoning_content.*(passed back|missing)|missing.*reasoning_content/i),
  createQuirkFix(
    "no reasoning fields",
    /^(?=.*reasoning_(content|details))(?=.*(unsupported|not permitted|unknown|unrecogni))/is,
  ),
  createQuirkFix("signed calls", /missing a thought.signature/i),
  createDropStateFix(/signature|encrypted|reasoning.details|different conversation/i),
];
