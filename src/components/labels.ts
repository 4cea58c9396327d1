import type { ToolCall } from "../message/types.ts";
import type { MarkdownLabels } from "../markdown/options.ts";
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";

/** Every word that the components show or say. */
export type ChatLabels = Partial<MarkdownLabels> &
  Record<keyof typeof WORDS, string> &
  Partial<typeof ADDED> & {
    /** `seconds` is missing where the time is not known. */
    thought: (seconds?: number) => string;
    toolState: (state: ToolCall["state"]) => string;
    usage: (usage: CompletionUsage) => string;
    /** The error in plain words. Its own message is shown below. */
    error: (error: AIStreamErrorJSON) => string;
    remove: (name: string) => string;
    deleteChat: (title: string) => string;
  };

const WORDS = {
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

// Optional in `ChatLabels`, so that an app's whole translation keeps compiling when one is added.
const ADDED = {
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
  steps: (count: number): string => (count === 1 ? "1 step" : `${count} steps`),
  version: (number: number, count: number): string => `${number}/${count}`,
  /** Spoken when a call waits for approval. */
  asksApproval: (tool: string): string => `Needs your approval: ${tool}.`,
  /** Why a file cannot be attached. */
  fileError: (error: AIStreamErrorJSON, _name?: string): string => error.message,
  rateUp: "Good answer",
  rateDown: "Bad answer",
  searchChats: "Search chats",
  noChatsFound: "No chats found.",
  chatsFailed: "The chats could not be loaded or changed.",
  moreChats: "More chats",
  renameChat: (title: string): string => `Rename “${title}”`,
};

export type Labels = ChatLabels & typeof ADDED;

const TOOL_STATES = {
  streaming: "Preparing",
  ready: "Waiting",
  "needs-approval": "Needs approval",
  running: "Running",
  done: "Done",
  error: "Failed",
  denied: "Denied",
  cancelled: "Cancelled",
};

const LOST = "The connection was lost.";
const ERRORS: Partial<Record<AIStreamErrorJSON["code"], string>> = {
  network: LOST,
  truncated: LOST,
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

export const LABELS: Labels = {
  ...WORDS,
  ...ADDED,
  thought: (seconds) => (seconds === undefined ? "Reasoning" : `Thought for ${seconds} s`),
  toolState: (state) => TOOL_STATES[state],
  usage: ({ prompt_tokens, completion_tokens, cost }) =>
    `${prompt_tokens + completion_tokens} tokens${cost === undefined ? "" : ` · $${cost < 0.01 && cost > 0 ? cost.toFixed(1 - Math.floor(Math.log10(cost))) : cost.toFixed(2)}`}`,
  error: ({ code }) => ERRORS[code] ?? "Something went wrong.",
  remove: (name) => `Remove ${name}`,
  deleteChat: (title) => `Delete “${title}”`,
};
