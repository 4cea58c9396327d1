// An AG-UI agent expects its own message ids, reasoning and open interrupts back in each request. A chat message has
// no fields for those, so they are saved with the answer as `provider-state` parts. The field names below are stored.

import type { OpenAIAssistantMessage, OpenAIMessage } from "../../message/openai-messages.ts";
import type { AIEvent } from "../../protocol/events.ts";

/** How error messages refer to this backend. */
export const BACKEND_NAME = "agUI()";
const PROVIDER = "ag-ui";

/** A question that the agent has paused for. The chat shows it as a tool call. */
export type SavedInterrupt = {
  id: string;
  /** The tool call whose approval or result answers the interrupt. */
  callId: string;
  wants: "approval" | "result";
  /** The agent made no tool call for the interrupt, so `callId` is a placeholder call that it must not be sent. */
  isOwn?: boolean;
};

/** The content of one `provider-state` part. Each part sets only one or two of these fields. */
export type AgUIState = {
  /** Sends this part back even if its step has no text and no tool calls. Such a step is otherwise dropped. */
  lasting?: true;
  /** The agent's id for the step's text message. */
  text?: string;
  reasoning?: { id: string; content: string };
  /** The message that a tool call belongs to. */
  parentOf?: [callId: string, messageId: string];
  /** The message that holds a tool call's result. */
  resultOf?: [callId: string, messageId: string];
  /** Encrypted reasoning, which belongs to a message or a tool call. */
  encrypted?: [entityId: string, value: string];
  /** A finished run, and the interrupts that the next run must answer. */
  run?: { id: string; interrupts: SavedInterrupt[] };
  /** The random value that the thread id is derived from. Only `agUIAgent` saves it: `agUI` uses the chat's id. */
  thread?: string;
  /** The agent's shared state. Only `agUIAgent` saves it: `agUI` reads it from the chat's data parts. */
  state?: unknown;
};

export function createStateEvent(state: AgUIState): AIEvent {
  return { type: "provider-state", provider: PROVIDER, state };
}

/** Returns the AG-UI state parts of a message. The message may come from a browser, so its shape is not trusted. */
export function getSavedStates(message: OpenAIMessage): AgUIState[] {
  const entries = (message as OpenAIAssistantMessage).provider_state;
  if (!Array.isArray(entries)) return [];
  return entries.filter((entry) => entry?.provider === PROVIDER).map((entry): AgUIState => Object(entry.state));
}
