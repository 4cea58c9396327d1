// The parts of the AG-UI protocol that this integration reads and writes. See https://docs.ag-ui.com.

import type { PatchOperation } from "./patch.ts";

export type AgentMessage = {
  id: string;
  role: string;
  content?: unknown;
  toolCalls?: { id: string; function: { name: string; arguments: string } }[];
  /** In a tool message, the call that it is the result of. */
  toolCallId?: string;
  error?: string;
  encryptedValue?: string;
};

/** The body of a request to an agent, which the protocol calls `RunAgentInput`. */
export type RunInput = {
  threadId: string;
  runId: string;
  protocolVersion: string;
  messages: AgentMessage[];
  tools: object[];
  state: unknown;
  context: unknown;
  forwardedProps: unknown;
  /** The answers to the interrupts of the run `parentRunId`. */
  resume?: InterruptAnswer[];
  parentRunId?: string;
};

/** An agent's request for an approval or for input, with which it ends a run. */
export type Interrupt = {
  id: string;
  reason: string;
  toolCallId?: string;
  message?: string;
  responseSchema?: { properties?: { approved?: unknown } };
};

export type InterruptAnswer = { interruptId: string; status: "resolved" | "cancelled"; payload?: unknown };

export type RunFinishedEvent = {
  type: "RUN_FINISHED";
  runId?: string;
  outcome?: { type: string; interrupts?: Interrupt[] };
  usage?: { inputTokens?: number; outputTokens?: number; cachedInputTokens?: number }[];
};

/** A snapshot has `content`, and a delta has `patch`. */
export type ActivityEvent = {
  type: "ACTIVITY_SNAPSHOT" | "ACTIVITY_DELTA";
  messageId: string;
  activityType: string;
  content?: unknown;
  /** If false, the snapshot is ignored when the activity already exists. */
  replace?: boolean;
  patch?: PatchOperation[];
};

/** A chunk event may leave out its id, and then continues the latest message or call. */
export type ToolCallEvent = {
  type: "TOOL_CALL_START" | "TOOL_CALL_ARGS" | "TOOL_CALL_CHUNK";
  toolCallId?: string;
  toolCallName?: string;
  parentMessageId?: string;
  delta?: string;
};

/** `THINKING_TEXT` is the name that `REASONING` had in earlier versions of the protocol. */
type MessageEventType = `${"TEXT" | "REASONING" | "THINKING_TEXT"}_MESSAGE_${"START" | "CONTENT" | "CHUNK"}`;

/** The events that affect an answer. An agent also sends others, which are ignored. */
export type AgentEvent =
  | { type: MessageEventType; messageId?: string; delta?: string }
  | { type: "REASONING_ENCRYPTED_VALUE"; entityId: string; encryptedValue: string }
  | ToolCallEvent
  | { type: "TOOL_CALL_END"; toolCallId: string }
  | { type: "TOOL_CALL_RESULT"; toolCallId: string; messageId: string; content: unknown }
  | { type: "STATE_SNAPSHOT" | "STATE_DELTA"; snapshot?: unknown; delta?: PatchOperation[] }
  | ActivityEvent
  | { type: "CUSTOM"; name: string; value?: unknown }
  | { type: "MESSAGES_SNAPSHOT"; messages: AgentMessage[] }
  | { type: "RUN_STARTED" }
  | { type: "RUN_ERROR"; message: string }
  | RunFinishedEvent;
