// Turns the untrusted input of a model call into a `Conversation`, the neutral format from which each provider builds
// its own request body.
import {
  getPartURL,
  type ContentPart,
  type OpenAIMessage,
  type OpenAIToolCall,
  type ToolMessage,
} from "../message/openai-messages.ts";
import { repairHistory } from "../model/history.ts";
import type { ModelContext, ToolDefinition } from "../model/model.ts";
import type { PositionedState } from "../model/parsers/event-writer.ts";
import { toPortableSchema } from "../model/schemas/portable-schema.ts";
import {
  throwInvalidField,
  throwOverLimit,
  validateList,
  validateMessages,
  validateObject,
  validateString,
} from "../model/validate-messages.ts";
import { measureJSON } from "../utils/json-size.ts";
import { readProviderState, removeRejectedState, type DroppedStateMarker, type StateReader } from "./provider-state.ts";
import type { Quirk } from "./quirks.ts";
import { toWellFormedJSON } from "./well-formed-json.ts";

/** The options that decide what a provider is asked. */
export type ConversationOptions = {
  /** The provider's name for the model. */
  model: string;
  /** The system prompt. */
  system?: string | undefined;
  /** Extra fields for the request body, in the provider's own format, such as limits, reasoning and built-in `tools`. */
  params?: Record<string, unknown> | undefined;
  /**
   * What the browser is allowed to choose. By default the server ignores the browser's `model`, `tools` and system
   * messages, and its links to files in Google's Files API ("stored files").
   */
  allowFromBrowser?: ("model" | "system" | "tools" | "stored files")[] | undefined;
};

/** A tool call together with its result. */
export type ConversationToolCall = {
  id: string;
  name: string;
  /** The arguments, as valid JSON. */
  arguments: string;
  /** The result as plain text, with a placeholder line for each file. */
  result: string;
  /** The result as text and files. It is set only if the result has files. */
  parts?: ContentPart[];
};

/** A piece of a reply that the provider wants back in later requests, such as signed reasoning. Its shape is the provider's. */
export type StateItem = Record<string, unknown>;

/** A state item, with the number of characters (`text`) and tool calls (`calls`) that came before it in the reply. */
export type ProviderState = PositionedState<StateItem> & {
  /** The item is known to be exactly as the provider sent it. */
  verified?: true;
};

export type UserTurn = { role: "user"; content: ContentPart[] };
export type AssistantTurn = { role: "assistant"; text: string; calls: ConversationToolCall[]; state: ProviderState[] };
export type Turn = UserTurn | AssistantTurn;

/** A validated and repaired request. Its turns hold state from only the provider that it is meant for. */
export type Conversation = {
  model: string;
  system: string;
  turns: Turn[];
  tools: ToolDefinition[];
  /** The JSON Schema that the answer must match. */
  schema?: Record<string, unknown>;
  params: Record<string, unknown>;
  /** The special rules that the request must follow for this provider. */
  quirks: Quirk[];
  /** Markers to store with the answer, which tell later requests that state was dropped from this one. */
  droppedStateMarkers: DroppedStateMarker[];
};

const MAX_TOOLS_LENGTH = 1_000_000;
const MAX_TOOLS_DEPTH = 64;
const MAX_TOOL_NAME_LENGTH = 64;
const GOOGLE_FILES_HOST = /^generativelanguage\.(\w+\.)?googleapis\.com\.?$/;
const ESCAPED_SURROGATE = /\\ud[89a-f]/i;

/** Validates the browser's `input`, and combines it with the provider's options and what the server put in `context`. */
export async function readConversation(
  stateReader: StateReader,
  options: ConversationOptions,
  input: Record<string, unknown>,
  context: ModelContext,
): Promise<Conversation> {
  const { allowFromBrowser = [], params = {} } = options;
  const messages = repairHistory(validateMessages(input));
  const stateByMessage = await readProviderState(messages, stateReader);
  const turns = removeRejectedState(toTurns(messages, stateByMessage, allowFromBrowser.includes("stored files")));
  if (!turns.length) throwInvalidField("messages", "a list with a user message that is not empty");

  const systemMessages = allowFromBrowser.includes("system")
    ? messages.filter((message) => message.role === "system")
    : [];
  // `generate()` copies its system messages into the context, and they must not be sent twice.
  const browserPrompts = systemMessages.map(({ content }) => content).filter((text) => !context.system?.includes(text));

  const serverTools = context.tools ?? [];
  const browserTools = allowFromBrowser.includes("tools") ? readBrowserTools(input.tools) : [];
  const extraTools = browserTools.filter(({ name }) => !serverTools.some((tool) => tool.name === name));

  const usesBrowserModel = allowFromBrowser.includes("model") && input.model;
  return {
    model: usesBrowserModel ? validateString(input.model, "model") : options.model,
    system: [options.system, context.system, ...browserPrompts].filter(Boolean).join("\n\n"),
    turns,
    tools: [...serverTools, ...extraTools].map((tool) => ({ ...tool, parameters: toPortableSchema(tool.parameters) })),
    schema: context.schema,
    params,
    quirks: [],
    droppedStateMarkers: [],
  };
}

function readBrowserTools(tools: unknown): ToolDefinition[] {
  const json = JSON.stringify(tools ?? []);
  if (json.length > MAX_TOOLS_LENGTH) throwOverLimit("tools", `${MAX_TOOLS_LENGTH} characters`);
  if (measureJSON(json).depth > MAX_TOOLS_DEPTH) throwOverLimit("tools", `${MAX_TOOLS_DEPTH} levels`);
  return validateList(tools, "tools").map(([tool, path]) => {
    const definition = validateObject(tool.function, `${path}.function`);
    const { name, description = "", parameters = { type: "object" } } = definition;
    return {
      name: validateString(name, `${path}.function.name`),
      description: validateString(description, `${path}.function.description`),
      parameters: validateObject(parameters, `${path}.function.parameters`),
    };
  });
}

/** Converts repaired messages to turns. Tool results move into their calls, and system messages are skipped. */
function toTurns(
  messages: OpenAIMessage[],
  stateByMessage: Map<OpenAIMessage, ProviderState[]>,
  allowsStoredFiles: boolean,
): Turn[] {
  const sanitizeParts = (parts: ContentPart[]) => (allowsStoredFiles ? parts : parts.map(replaceStoredFile));
  const turns: Turn[] = [];
  for (const [index, message] of messages.entries()) {
    if (message.role === "user") {
      const { content } = message;
      const parts: ContentPart[] = typeof content === "string" ? [{ type: "text", text: content }] : content;
      turns.push({ role: "user", content: sanitizeParts(parts) });
    } else if (message.role === "assistant") {
      const calls = (message.tool_calls ?? []).map((call, position): ConversationToolCall => {
        // `repairHistory` puts one result for each call right after the message, in the order of the calls.
        const { content, parts } = messages[index + 1 + position] as ToolMessage;
        return { ...sanitizeCall(call), result: content, parts: parts && sanitizeParts(parts) };
      });
      turns.push({ role: "assistant", text: message.content ?? "", calls, state: stateByMessage.get(message) ?? [] });
    }
  }
  return turns;
}

function sanitizeCall(call: OpenAIToolCall): Pick<ConversationToolCall, "id" | "name" | "arguments"> {
  const { name, arguments: args } = call.function;
  return {
    id: call.id,
    // A model can invent a tool name that providers reject when it comes back in the history.
    name: name.replace(/[^\w-]/g, "_").slice(0, MAX_TOOL_NAME_LENGTH) || "unnamed",
    // Providers parse the arguments as JSON too, and an escape inside them can hide a lone surrogate.
    arguments: ESCAPED_SURROGATE.test(args) ? toWellFormedJSON(JSON.parse(args)) : args,
  };
}

/**
 * Replaces a link to Google's Files API with a placeholder. The app's API key opens every file that was uploaded with it,
 * so a user could otherwise read another user's file by naming its URL.
 */
function replaceStoredFile(part: ContentPart): ContentPart {
  if (part.type === "text") return part;
  const url = getPartURL(part);
  if (url.startsWith("data:") || !URL.canParse(url)) return part;
  return GOOGLE_FILES_HOST.test(new URL(url).hostname) ? { type: "text", text: "[A stored file was left out.]" } : part;
}

/** Returns a call's result as text and files, or undefined if it has no files or the provider does not accept them. */
export function getResultParts(call: ConversationToolCall, conversation: Conversation): ContentPart[] | undefined {
  return conversation.quirks.includes("no tool files") ? undefined : call.parts;
}

/** Builds a request's `tools` field: the provider's built-in tools from `params`, then the app's. It is omitted if empty. */
export function buildToolsField(params: Record<string, unknown>, appTools: unknown[]): { tools?: unknown[] } {
  const builtInTools = (params.tools as unknown[] | undefined) ?? [];
  const tools = [...builtInTools, ...appTools];
  return tools.length ? { tools } : {};
}
