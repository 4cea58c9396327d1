// The English defaults for all the text that the components show or announce. The `labels` prop replaces them.
import type { ToolCall } from "../message/types.ts";
import type { MarkdownLabels } from "../markdown/options.ts";
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";

/** All the text that the components show, or announce to screen readers. */
export type ChatLabels = Partial<MarkdownLabels> &
  Record<keyof typeof REQUIRED_LABELS, string> &
  Partial<typeof OPTIONAL_LABELS> & {
    /** The title of finished reasoning. `seconds` is missing if the duration is not known. */
    thought: (seconds?: number) => string;
    /** The state of a tool call. */
    toolState: (state: ToolCall["state"]) => string;
    /** An answer's token count and cost. */
    usage: (usage: CompletionUsage) => string;
    /** The headline of an error. The error's own message is shown under it. */
    error: (error: AIStreamErrorJSON) => string;
    /** The button that removes an attached file. */
    remove: (name: string) => string;
    /** The button that deletes a chat. */
    deleteChat: (title: string) => string;
  };

const REQUIRED_LABELS = {
  conversation: "Conversation",
  empty: "How can I help?",
  input: "Message",
  placeholder: "Ask anything",
  send: "Send",
  stop: "Stop",
  attach: "Attach files",
  queued: "Queued",
  unqueue: "Take back",
  scrollToBottom: "Scroll to bottom",
  copy: "Copy",
  copied: "Copied",
  edit: "Edit",
  save: "Save",
  cancel: "Cancel",
  regenerate: "Regenerate",
  retry: "Retry",
  previous: "Previous version",
  next: "Next version",
  thinking: "Thinking…",
  approve: "Approve",
  deny: "Deny",
  sources: "Sources",
  file: "File",
  answering: "Answering…",
  reconnecting: "Reconnecting…",
  waiting: "Waiting for you",
  stopped: "Stopped",
  lengthLimit: "The answer reached its length limit.",
  filtered: "The answer was blocked by a content filter.",
  brokenPart: "This part could not be shown.",
  chats: "Chats",
  newChat: "New chat",
  untitled: "Untitled",
};

// Add new labels here. They are optional in `ChatLabels`, so that an app's complete translation keeps compiling.
const OPTIONAL_LABELS = {
  continue: "Continue",
  failed: "This answer was cut short by an error.",
  noAnswer: "No answer came.",
  stepLimit: "The answer reached its limit of steps.",
  mayHaveRun: "May have run",
  awaitsResend: "Approved, waiting for Retry",
  fileRefused: "Not sent: this file was refused.",
  fileTooLarge: "No longer sent: the request was too large.",
  you: "You",
  assistant: "Assistant",
  emptyAnswer: "The answer was empty.",
  tryAgain: "Try again",
  details: "Details",
  addReason: "Add a reason",
  reason: "Reason",
  /** The summary of folded reasoning and tool calls. */
  steps: (count: number): string => (count === 1 ? "1 step" : `${count} steps`),
  /** Which version of a message is showing, counted from 1. */
  version: (number: number, count: number): string => `${number}/${count}`,
  /** Announced when a call waits for approval. */
  asksApproval: (tool: string): string => `Needs your approval: ${tool}.`,
  /** Why a file cannot be attached. */
  fileError: (error: AIStreamErrorJSON, _name?: string): string => error.message,
  rateUp: "Good answer",
  rateDown: "Bad answer",
  searchChats: "Search chats",
  noChatsFound: "No chats found.",
  chatsFailed: "The chats could not be loaded or changed.",
  moreChats: "More chats",
  /** The button that renames a chat. */
  renameChat: (title: string): string => `Rename “${title}”`,
};

/** The labels after the defaults have filled in the optional ones. */
export type Labels = ChatLabels & typeof OPTIONAL_LABELS;

const TOOL_STATE_LABELS = {
  streaming: "Preparing",
  ready: "Waiting",
  "needs-approval": "Needs approval",
  running: "Running",
  done: "Done",
  error: "Failed",
  denied: "Denied",
  cancelled: "Cancelled",
};

const CONNECTION_LOST = "The connection was lost.";
const ERROR_LABELS: Partial<Record<AIStreamErrorJSON["code"], string>> = {
  network: CONNECTION_LOST,
  truncated: CONNECTION_LOST,
  timeout: "That took too long.",
  rate_limited: "Too many requests. Wait a moment.",
  budget: "There is no budget left.",
  unauthorized: "Sign in to continue.",
  too_large: "That is too large to send.",
  context_length: "This chat has grown too long. Start a new one.",
  storage: "Saving is not working.",
  provider: "The model could not answer.",
  bad_request: "That could not be sent.",
  http: "The server could not answer.",
  protocol: "The reply could not be read.",
};

/** Shows cents, or two significant digits for a cost under one cent. */
function formatCost(cost: number): string {
  const isUnderOneCent = cost > 0 && cost < 0.01;
  const decimals = isUnderOneCent ? 1 - Math.floor(Math.log10(cost)) : 2;
  return `$${cost.toFixed(decimals)}`;
}

function formatUsage({ prompt_tokens, completion_tokens, cost }: CompletionUsage): string {
  const tokens = `${prompt_tokens + completion_tokens} tokens`;
  return cost === undefined ? tokens : `${tokens} · ${formatCost(cost)}`;
}

export const LABELS: Labels = {
  ...REQUIRED_LABELS,
  ...OPTIONAL_LABELS,
  thought: (seconds) => (seconds === undefined ? "Reasoning" : `Thought for ${seconds} s`),
  toolState: (state) => TOOL_STATE_LABELS[state],
  usage: formatUsage,
  error: ({ code }) => ERROR_LABELS[code] ?? "Something went wrong.",
  remove: (name) => `Remove ${name}`,
  deleteChat: (title) => `Delete “${title}”`,
};
