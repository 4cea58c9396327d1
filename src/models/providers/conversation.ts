import type { PlacedItem } from "../../dialects/sink.ts";
import type { AssistantMessage, ContentPart, OpenAIMessage, ToolMessage } from "../../message/openai-messages.ts";
import { isObject } from "../../protocol/json.ts";
import { badField, checkMessages, listAt, objectAt, stringAt } from "../check-messages.ts";
import { repairHistory } from "../history.ts";
import type { ModelContext, ToolDefinition } from "../model.ts";

/** What every provider takes about the conversation. */
export type ConversationOptions = {
  /** The provider's name for the model. */
  model: string;
  /** The system prompt. */
  system?: string;
  /** More fields for the provider's request, in its own words, such as limits, reasoning and its built-in `tools`. */
  params?: Record<string, unknown>;
  /** What the browser may choose too. By default its `model`, `tools` and system messages are ignored. */
  allowFromBrowser?: ("model" | "system" | "tools")[];
};

export type Call = { id: string; name: string; arguments: string; result: string };
export type Kept = PlacedItem<Record<string, unknown>>;
export type AssistantTurn = { role: "assistant"; text: string; calls: Call[]; kept: Kept[] };
export type Turn = { role: "user"; content: ContentPart[] } | AssistantTurn;

/** A request in no provider's format: checked, repaired, and with only this provider's state. */
export type Conversation = {
  model: string;
  system: string;
  turns: Turn[];
  tools: ToolDefinition[];
  params: Record<string, unknown>;
};

export function readConversation(
  provider: string,
  options: ConversationOptions,
  input: Record<string, unknown>,
  context: ModelContext,
): Conversation {
  const { allowFromBrowser: allowed = [], params = {} } = options;
  const messages = repairHistory(checkMessages(input));
  const turns = toTurns(messages, provider);
  if (!turns.length) badField("messages", "a list with a user message that is not empty");
  const theirSystem = allowed.includes("system") ? messages.filter((message) => message.role === "system") : [];
  const ours = context.tools ?? [];
  const theirs = allowed.includes("tools") ? readTools(input.tools) : [];
  return {
    model: allowed.includes("model") && input.model ? stringAt(input.model, "model") : options.model,
    system: [options.system, context.system, ...theirSystem.map(({ content }) => content)].filter(Boolean).join("\n\n"),
    turns,
    tools: [...ours, ...theirs.filter(({ name }) => !ours.some((tool) => tool.name === name))],
    params,
  };
}

function readTools(tools: unknown): ToolDefinition[] {
  return listAt(tools, "tools").map(([tool, at]) => {
    const { name, description = "", parameters = { type: "object" } } = objectAt(tool.function, `${at}.function`);
    return {
      name: stringAt(name, `${at}.function.name`),
      description: stringAt(description, `${at}.function.description`),
      parameters: objectAt(parameters, `${at}.function.parameters`),
    };
  });
}

function toTurns(messages: OpenAIMessage[], provider: string): Turn[] {
  const taken = new Set<string>();
  return messages.flatMap((message, index): Turn[] => {
    if (message.role === "user") {
      const { content } = message;
      return [{ role: "user", content: typeof content === "string" ? [{ type: "text", text: content }] : content }];
    }
    if (message.role !== "assistant") return [];
    const calls = (message.tool_calls ?? []).map((call, position): Call => {
      // Some providers reuse ids or put any character in them, and others refuse both.
      const id = /^[\w-]{1,40}$/.test(call.id) && !taken.has(call.id) ? call.id : `call_${index}_${position}`;
      taken.add(id);
      const { content } = messages[index + 1 + position] as ToolMessage;
      return { id, name: call.function.name, arguments: call.function.arguments, result: content };
    });
    return [{ role: "assistant", text: message.content ?? "", calls, kept: keptFor(provider, message) }];
  });
}

function keptFor(provider: string, { provider_state }: AssistantMessage): Kept[] {
  return (provider_state ?? []).flatMap(({ provider: from, state }) => {
    if (from !== provider || !isObject(state) || !isObject(state.item)) return [];
    return { text: Number(state.text) || 0, calls: Number(state.calls) || 0, item: state.item };
  });
}

export type Piece = { text: string } | { call: Call } | { item: Kept["item"] };

/** A turn's text, calls and kept items, in the order in which the provider sent them. */
export function inOrder({ text, calls, kept }: AssistantTurn): Piece[] {
  const pieces: Piece[] = [];
  let textAt = 0;
  let callAt = 0;
  function catchUp(textTo: number, callTo: number) {
    if (textTo > textAt && textAt < text.length) pieces.push({ text: text.slice(textAt, (textAt = textTo)) });
    while (callAt < Math.min(callTo, calls.length)) pieces.push({ call: calls[callAt++]! });
  }
  for (const placed of kept) {
    catchUp(placed.text, placed.calls);
    pieces.push({ item: placed.item });
  }
  catchUp(text.length, calls.length);
  return pieces;
}

/** A request's `tools` field: the app's, after the provider's built-in ones from `params`. */
export function toolsField(params: Record<string, unknown>, tools: unknown[]): { tools?: unknown[] } {
  const all = [...((params.tools as unknown[] | undefined) ?? []), ...tools];
  return all.length ? { tools: all } : {};
}

/** Joins neighbouring messages of one role, for providers that want the roles to take turns. */
export function mergeRoles<Role, Part>(messages: [Role, Part[]][]): [Role, Part[]][] {
  const merged: [Role, Part[]][] = [];
  for (const [role, parts] of messages) {
    const last = merged.at(-1);
    if (last?.[0] === role) for (const part of parts) last[1].push(part);
    else if (parts.length) merged.push([role, parts]);
  }
  return merged;
}
