// The English defaults for all the text that the components show or announce. The `labels` prop replaces them.
import type { ToolCall } from "../message/types.ts";
import type { MarkdownLabels } from "../markdown/options.ts";
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";

/** All the text that the components show, or announce to screen readers. */
export type ChatLabels = Partial<MarkdownLabels> & {
  conversation: string;
  empty: string;
  input: string;
  placeholder: string;
  send: string;
  stop: string;
  attach: string;
  queued: string;
  unqueue: string;
  scrollToBottom: string;
  copy: string;
  copied: string;
  edit: string;
  save: string;
  cancel: string;
  regenerate: string;
  retry: string;
  previous: string;
  next: string;
  thinking: string;
  approve: string;
  deny: string;
  sources: string;
  file: string;
  answering: string;
  reconnecting: string;
  waiting: string;
  stopped: string;
  lengthLimit: string;
  filtered: string;
  brokenPart: string;
  chats: string;
  newChat: string;
  untitled: string;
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

  // Add new labels as optional, so that an app's complete translation keeps compiling.
  continue?: string;
  failed?: string;
  noAnswer?: string;
  stepLimit?: string;
  mayHaveRun?: string;
  awaitsResend?: string;
  fileRefused?: string;
  fileTooLarge?: string;
  you?: string;
  assistant?: string;
  emptyAnswer?: string;
  tryAgain?: string;
  details?: string;
  addReason?: string;
  reason?: string;
  /** The summary of folded reasoning and tool calls. */
  steps?: (count: number) => string;
  /** Which version of a message is showing, counted from 1. */
  version?: (number: number, count: number) => string;
  /** Announced when a call waits for approval. */
  asksApproval?: (tool: string) => string;
  /** Why a file cannot be attached. */
  fileError?: (error: AIStreamErrorJSON, name?: string) => string;
  rateUp?: string;
  rateDown?: string;
  searchChats?: string;
  noChatsFound?: string;
  chatsFailed?: string;
  moreChats?: string;
  /** The button that renames a chat. */
  renameChat?: (title: string) => string;
  /** Says that a deletion failed. Default: your own `chatsFailed`, if you give one. */
  deleteFailed?: string;
  /** Says that a rename failed. Default: your own `chatsFailed`, if you give one. */
  renameFailed?: string;
  /** Shown while a chat is loading. */
  loading?: string;
  /** The headline for a chat that could not be loaded. Default: your own `error`, if you give one. */
  loadFailed?: string;
  /** The headline while the server that stores the chat is down. Default: your own `error`, if you give one. */
  unreachable?: string;
  /** Shown while changes wait to be stored. */
  unsaved?: string;
  /** Shown beside Retry when the last message is the user's. */
  unanswered?: string;
  /** Shown while queued messages wait for Retry. */
  queuePaused?: string;
};

/** The labels after the defaults have filled in the optional ones. */
export type Labels = ChatLabels & Required<Omit<ChatLabels, keyof MarkdownLabels>>;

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
  steps: (count) => (count === 1 ? "1 step" : `${count} steps`),
  version: (number, count) => `${number}/${count}`,
  asksApproval: (tool) => `Needs your approval: ${tool}.`,
  fileError: (error) => error.message,
  rateUp: "Good answer",
  rateDown: "Bad answer",
  searchChats: "Search chats",
  noChatsFound: "No chats found.",
  chatsFailed: "The chats could not be loaded.",
  moreChats: "More chats",
  renameChat: (title) => `Rename “${title}”`,
  deleteFailed: "The chat could not be deleted.",
  renameFailed: "The chat could not be renamed.",
  loading: "Loading…",
  loadFailed: "This chat could not be loaded.",
  unreachable: "The server cannot be reached. Trying again…",
  unsaved: "Not saved yet.",
  unanswered: "This message has no answer.",
  queuePaused: "Queued messages are paused until you retry.",
  thought: (seconds) => (seconds === undefined ? "Reasoning" : `Thought for ${seconds} s`),
  toolState: (state) => TOOL_STATE_LABELS[state],
  usage: formatUsage,
  error: ({ code }) => ERROR_LABELS[code] ?? "Something went wrong.",
  remove: (name) => `Remove ${name}`,
  deleteChat: (title) => `Delete “${title}”`,
};

/**
 * Returns a label that is a more specific case of `general`. If the app has replaced only the general one, as in a
 * translation, this returns undefined, so that the app's words are shown and not an English default.
 */
export function findSpecificLabel(
  labels: Labels,
  specific: "deleteFailed" | "renameFailed" | "loadFailed" | "unreachable",
  general: "chatsFailed" | "error",
): string | undefined {
  const isOnlyGeneralReplaced = labels[specific] === LABELS[specific] && labels[general] !== LABELS[general];
  return isOnlyGeneralReplaced ? undefined : labels[specific];
}
