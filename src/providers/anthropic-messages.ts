// Converts a conversation to the `messages` field of Anthropic's Messages API. Anthropic's built-in tools, such as web
// search, are called "server tools". Their calls and results are stored with an answer as provider state, as thinking is.
import { ERROR_PREFIX, type ContentPart } from "../message/openai-messages.ts";
import { parseDataURL } from "../utils/data-url.ts";
import {
  getResultParts,
  type AssistantTurn,
  type Conversation,
  type ConversationToolCall,
  type StateItem,
  type Turn,
} from "./conversation.ts";
import {
  ensureEndsWithUser,
  ensureStartsWithUser,
  getOrderedTurnItems,
  mergeConsecutiveMessages,
  normalizeCallIds,
  type RoleMessage,
} from "./turns.ts";

type ContentBlock = Record<string, unknown> & { text?: string };

const CALL_ID_PATTERN = /^[\w-]{1,64}$/;

/** Builds the `messages` of a request: alternating roles that start with the user, with unique tool call ids. */
export function buildAnthropicMessages(conversation: Conversation): object[] {
  let turns = ensureStartsWithUser(normalizeCallIds(conversation.turns, CALL_ID_PATTERN));
  // A paused reply must be sent back as the last message, even to a model that otherwise rejects a prefilled answer.
  if (conversation.quirks.includes("ends with the user") && !hasServerToolBlocks(turns.at(-1))) {
    turns = ensureEndsWithUser(turns);
  }
  const sendableCallIds = findSendableServerCalls(turns);

  const messages = mergeConsecutiveMessages(
    turns.flatMap((turn): RoleMessage<ContentBlock>[] => {
      if (turn.role === "user") return [{ role: "user", parts: turn.content.map(toUserBlock) }];
      return [
        { role: "assistant", parts: toAssistantBlocks(turn, sendableCallIds) },
        { role: "user", parts: turn.calls.map((call) => toResultBlock(call, conversation)) },
      ];
    }),
  );

  // Anthropic rejects a final assistant message that ends in white space.
  const lastMessage = messages.at(-1);
  const lastBlock = lastMessage?.role === "assistant" ? lastMessage.parts.at(-1) : undefined;
  if (lastBlock?.text) lastBlock.text = lastBlock.text.trimEnd();

  return messages.map(({ role, parts }) => ({ role, content: parts }));
}

function hasServerToolBlocks(turn: Turn | undefined): boolean {
  if (turn?.role !== "assistant") return false;
  return turn.state.some(({ item }) => {
    const type = String(item.type);
    return type.endsWith("_tool_use") || type.endsWith("_tool_result");
  });
}

/**
 * Returns the ids of the server tool calls that can be sent back: those that have a result, and those that Anthropic will
 * still run because no user message follows them.
 */
function findSendableServerCalls(turns: Turn[]): Set<unknown> {
  const lastUserIndex = turns.findLastIndex(({ role }) => role === "user");
  const needsResult = new Set<unknown>();
  const sendable = new Set<unknown>();
  for (const [index, turn] of turns.entries()) {
    if (turn.role === "user") continue;
    for (const { item, verified } of turn.state) {
      if (item.id) {
        // Anthropic runs a call that has no result, so such a call must be verified, or the browser could invent one.
        if (index > lastUserIndex && verified) sendable.add(item.id);
        else needsResult.add(item.id);
      }
      if (needsResult.has(item.tool_use_id)) sendable.add(item.tool_use_id);
    }
  }
  return sendable;
}

function toUserBlock(part: ContentPart): ContentBlock {
  if (part.type === "text") return { type: "text", text: part.text };
  if (part.type === "image_url") return { type: "image", source: toSource(part.image_url.url) };
  return { type: "document", source: toSource(part.file.file_data), title: part.file.filename };
}

function toSource(url: string): object {
  const inline = parseDataURL(url);
  return inline ? { type: "base64", media_type: inline.mediaType, data: inline.base64 } : { type: "url", url };
}

function toResultBlock(call: ConversationToolCall, conversation: Conversation): ContentBlock {
  return {
    type: "tool_result",
    tool_use_id: call.id,
    content: getResultParts(call, conversation)?.map(toUserBlock) ?? call.result,
    ...(call.result.startsWith(ERROR_PREFIX) && { is_error: true }),
  };
}

function toAssistantBlocks(turn: AssistantTurn, sendableCallIds: Set<unknown>): ContentBlock[] {
  const blocks: ContentBlock[] = [];
  for (const entry of getOrderedTurnItems(turn)) {
    const previous = blocks.at(-1);
    const previousText = previous?.type === "text" ? previous : undefined;

    if ("text" in entry) {
      // Anthropic rejects a block of only white space, so such text joins the previous block or is dropped.
      if (entry.text.trim()) blocks.push({ type: "text", text: entry.text });
      else if (previousText) previousText.text += entry.text;
    } else if ("call" in entry) {
      const { call } = entry;
      blocks.push({ type: "tool_use", id: call.id, name: call.name, input: JSON.parse(call.arguments) });
    } else if (entry.item.type === "text_end") {
      // The parser stores this item to mark where a text block ended, with that block's citations.
      if (previousText) previousText.citations ??= entry.item.citations;
    } else if (isSendableBlock(entry.item, sendableCallIds)) {
      blocks.push(entry.item);
    }
  }
  // Stopping an answer can leave thinking at the end of a message, where Anthropic rejects it.
  while (String(blocks.at(-1)?.type).endsWith("thinking")) blocks.pop();
  return blocks;
}

function isSendableBlock(item: StateItem, sendableCallIds: Set<unknown>): boolean {
  // "left_out" is the package's own marker for dropped state, and not one of Anthropic's blocks.
  if (item.type === "left_out") return false;
  const callId = String(item.type).endsWith("tool_use") ? item.id : item.tool_use_id;
  return !callId || sendableCallIds.has(callId);
}
