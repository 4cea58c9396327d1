import type { PlacedItem } from "../model/parsers/event-writer.ts";
import { getPartURL, type ContentPart, type OpenAIMessage, type ToolMessage } from "../message/openai-messages.ts";
import { measureJSON } from "../utils/json-size.ts";
import { isObject } from "../utils/json.ts";
import {
  throwInvalidField,
  validateMessages,
  validateList,
  validateObject,
  throwOverLimit,
  validateString,
} from "../model/validate-messages.ts";
import { repairHistory } from "../model/history.ts";
import type { ModelContext, ToolDefinition } from "../model/model.ts";
import { toPortableSchema } from "../model/schemas/portable-schema.ts";
import type { StateSigner } from "./signatures.ts";
import { wellFormedJSON } from "./well-formed-json.ts";

/** What every provider takes about the conversation. */
export type ConversationOptions = {
  /** The provider's name for the model. */
  model: string;
  /** The system prompt. */
  system?: string | undefined;
  /** More fields for the provider's request, in its own words, such as limits, reasoning and its built-in `tools`. */
  params?: Record<string, unknown> | undefined;
  /** What the browser may choose too. By default its `model`, `tools`, system messages and files of Google's Files API are ignored. */
  allowFromBrowser?: ("model" | "system" | "tools" | "stored files")[] | undefined;
};

export type ConversationToolCall = {
  id: string;
  name: string;
  arguments: string;
  /** The result as text alone, with a line in place of each file. */
  result: string;
  /** The whole result, if it has files. */
  parts?: ContentPart[];
};
export type ProviderState = PlacedItem<Record<string, unknown>> & {
  /** It is known to be as the provider sent it. */
  sealed?: true;
};
export type AssistantTurn = { role: "assistant"; text: string; calls: ConversationToolCall[]; kept: ProviderState[] };
export type Turn = { role: "user"; content: ContentPart[] } | AssistantTurn;

/** A rule that only some providers have. */
export type Quirk =
  | "roles take turns"
  | "ends with the user"
  | "nine-character ids"
  | "no system role"
  | "no stream_options"
  | "no reasoning fields"
  | "reasoning on every message"
  | "signed calls"
  | "no tool files";

/** Kept with an answer that was written without the state of the turns before it, which must then stay away. */
export type LeftOut = { type: "left_out"; only?: "thinking" };

/** A request in no provider's format: checked, repaired, and with only this provider's state. */
export type Conversation = {
  model: string;
  system: string;
  turns: Turn[];
  tools: ToolDefinition[];
  /** What the text must fit. */
  schema?: Record<string, unknown>;
  params: Record<string, unknown>;
  /** The rules that this provider's refusals have shown. */
  quirks: Quirk[];
  /** What the answer has to keep about this request. */
  records: LeftOut[];
};

/** Whose state to take from the messages, and how to tell it from a forgery. */
export type StateReader = { provider: string; seals: StateSigner };

const MAX_TOOLS_LENGTH = 1_000_000;
const MAX_TOOLS_DEPTH = 64;
const MAX_SEALS = 5000;

export async function readConversation(
  reader: StateReader,
  options: ConversationOptions,
  input: Record<string, unknown>,
  context: ModelContext,
): Promise<Conversation> {
  const { allowFromBrowser: allowed = [], params = {} } = options;
  const messages = repairHistory(validateMessages(input));
  const turns = withoutRefusedState(
    toTurns(messages, await stateIn(messages, reader), allowed.includes("stored files")),
  );
  if (!turns.length) throwInvalidField("messages", "a list with a user message that is not empty");
  const theirSystem = allowed.includes("system") ? messages.filter((message) => message.role === "system") : [];
  // `generate` has put its own into the context already.
  const added = theirSystem.map(({ content }) => content).filter((text) => !context.system?.includes(text));
  const ours = context.tools ?? [];
  const theirs = allowed.includes("tools") ? readTools(input.tools) : [];
  const tools = [...ours, ...theirs.filter(({ name }) => !ours.some((tool) => tool.name === name))];
  return {
    model: allowed.includes("model") && input.model ? validateString(input.model, "model") : options.model,
    system: [options.system, context.system, ...added].filter(Boolean).join("\n\n"),
    turns,
    tools: tools.map((tool) => ({ ...tool, parameters: toPortableSchema(tool.parameters) })),
    schema: context.schema,
    params,
    quirks: [],
    records: [],
  };
}

function readTools(tools: unknown): ToolDefinition[] {
  const json = JSON.stringify(tools ?? []);
  if (json.length > MAX_TOOLS_LENGTH) throwOverLimit("tools", `${MAX_TOOLS_LENGTH} characters`);
  if (measureJSON(json).depth > MAX_TOOLS_DEPTH) throwOverLimit("tools", `${MAX_TOOLS_DEPTH} levels`);
  return validateList(tools, "tools").map(([tool, at]) => {
    const { name, description = "", parameters = { type: "object" } } = validateObject(tool.function, `${at}.function`);
    return {
      name: validateString(name, `${at}.function.name`),
      description: validateString(description, `${at}.function.description`),
      parameters: validateObject(parameters, `${at}.function.parameters`),
    };
  });
}

/** Google's Files API gives each file an address that only the app's key opens, whichever user it is from. */
function withoutStoredFile(part: ContentPart): ContentPart {
  const url = part.type === "text" ? "" : getPartURL(part);
  const host = !url.startsWith("data:") && URL.canParse(url) ? new URL(url).hostname : "";
  return /^generativelanguage\.(\w+\.)?googleapis\.com\.?$/.test(host)
    ? { type: "text", text: "[A stored file was left out.]" }
    : part;
}

function toTurns(
  messages: OpenAIMessage[],
  state: Map<OpenAIMessage, ProviderState[]>,
  takesStoredFiles: boolean,
): Turn[] {
  const admit = (parts: ContentPart[]) => (takesStoredFiles ? parts : parts.map(withoutStoredFile));
  return messages.flatMap((message, index): Turn[] => {
    if (message.role === "user") {
      const { content } = message;
      return [
        { role: "user", content: typeof content === "string" ? [{ type: "text", text: content }] : admit(content) },
      ];
    }
    if (message.role !== "assistant") return [];
    const calls = (message.tool_calls ?? []).map(
      ({ id, function: { name, arguments: args } }, position): ConversationToolCall => {
        const { content, parts } = messages[index + 1 + position] as ToolMessage;
        return {
          id,
          // A model can make up a name that no provider takes back.
          name: name.replace(/[^\w-]/g, "_").slice(0, 64) || "unnamed",
          // Providers parse this text in turn, and its own escapes can hide half a surrogate pair.
          arguments: /\\ud[89a-f]/i.test(args) ? wellFormedJSON(JSON.parse(args)) : args,
          result: content,
          parts: parts && admit(parts),
        };
      },
    );
    return [{ role: "assistant", text: message.content ?? "", calls, kept: state.get(message) ?? [] }];
  });
}

async function stateIn(
  messages: OpenAIMessage[],
  { provider, seals }: StateReader,
): Promise<Map<OpenAIMessage, ProviderState[]>> {
  const found = new Map<OpenAIMessage, ProviderState[]>();
  let sealsLeft = MAX_SEALS;
  // The newest first, since the number of seals that are opened has a bound.
  for (const message of messages.toReversed()) {
    if (message.role !== "assistant" || !message.provider_state) continue;
    const kept: ProviderState[] = [];
    for (const { provider: from, state } of message.provider_state) {
      if (from !== provider || !isObject(state) || !isObject(state.item)) continue;
      const opened = await seals.open(state.item, state.seal && sealsLeft-- > 0 ? state.seal : undefined);
      if (opened) kept.push({ text: Number(state.text) || 0, calls: Number(state.calls) || 0, ...opened });
    }
    found.set(message, kept);
  }
  return found;
}

export function leaveOutState(turn: Turn, { only }: LeftOut): Turn {
  if (turn.role === "user") return turn;
  return { ...turn, kept: only ? turn.kept.filter(({ item }) => !String(item.type).endsWith(only)) : [] };
}

function withoutRefusedState(turns: Turn[]): Turn[] {
  let later: LeftOut | undefined;
  const cleared: Turn[] = [];
  for (const turn of turns.toReversed()) {
    cleared.push(later ? leaveOutState(turn, later) : turn);
    for (const { item } of turn.role === "user" ? [] : turn.kept) {
      if (item.type !== "left_out" || (later && !later.only)) continue;
      later = item.only ? { type: "left_out", only: "thinking" } : { type: "left_out" };
    }
  }
  return cleared.reverse();
}

/** A call's result as text and files, where it has files and the provider takes them. */
export function getResultParts({ parts }: ConversationToolCall, { quirks }: Conversation): ContentPart[] | undefined {
  return quirks.includes("no tool files") ? undefined : parts;
}

/** A request's `tools` field: the app's, after the provider's built-in ones from `params`. */
export function buildToolsField(params: Record<string, unknown>, tools: unknown[]): { tools?: unknown[] } {
  const all = [...((params.tools as unknown[] | undefined) ?? []), ...tools];
  return all.length ? { tools: all } : {};
}
