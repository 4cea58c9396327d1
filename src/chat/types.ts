// The public types of a chat: its options, its snapshot and its actions.
import type { ChatMessage, FilePart, Rating } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import type { RunOptions } from "./run.ts";
import type { ChatStorage } from "../persistence/types.ts";
import type { AIStreamStatus } from "./stream-store.ts";

/** The status of a chat's latest answer. It is `waiting` while a tool call needs an approval or a result. */
export type ChatStatus = AIStreamStatus | "waiting";

/** A tool that runs in the browser. Its result is sent to the model as JSON. If it throws, the model gets the error. */
// Declared as a method, whose parameters TypeScript checks loosely, so that a tool can narrow the type of `args`.
export type BrowserTool = { run(args: Record<string, unknown>, context: { signal: AbortSignal }): unknown }["run"];

/** The options that control which files can be attached, and how they are sent. */
export type AttachmentOptions = {
  /** The files to accept, in the syntax of `<input accept>`. Default: PNG, JPEG, GIF, WebP, PDF and any text file. */
  accept?: string | undefined;
  /** The maximum size of one file, in bytes. Default 5 MB. */
  maxFileBytes?: number | undefined;
  /** Transforms a file before it is validated, for example to scale a photo down or convert a document to text. */
  prepare?: ((file: File) => MaybePromise<File>) | undefined;
  /** Uploads an image or a PDF, and returns a URL that the provider can fetch. By default, files are sent inline. */
  upload?: ((file: File) => MaybePromise<string>) | undefined;
};

/** The options of `useChat` and `createChat`. `id` and `storage` are read once for each chat. */
export type ChatOptions<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = RunOptions &
  AttachmentOptions & {
    /** Identifies the chat. Default: `"default"` with `storage`, and otherwise random. */
    id?: string | undefined;
    /** The messages to start with, unless `storage` has this chat. They can be set later, until the chat is used. */
    initialMessages?: ChatMessage<Metadata, Data>[] | undefined;
    /** Extra fields for the request body, or a function that returns them for each request. */
    body?:
      | Record<string, unknown>
      | ((context: {
          chatId: string;
          messages: ChatMessage<Metadata, Data>[];
          answerId: string;
        }) => MaybePromise<object>)
      | undefined;
    /** Tools that run in the browser, by name. A call to any other tool waits for `respondToTool`. */
    tools?: Record<string, BrowserTool> | undefined;
    /** The maximum number of requests in a row that browser tools may cause, including the first. Default 10. */
    maxSteps?: number | undefined;
    /** Where the chat is saved, such as `indexedDBStorage()` or `serverStorage()`. By default it is not saved. */
    storage?: ChatStorage | undefined;
    /** Called once each time an answer finishes, is stopped, fails, or pauses to wait for the user. */
    onFinish?: ((message: ChatMessage<Metadata, Data>) => void) | undefined;
    /** Called when `rate` has changed a message's `rating`. */
    onRate?: ((message: ChatMessage<Metadata, Data>) => void) | undefined;
  };

/** The state of a chat at one moment. It is immutable, and whatever has not changed keeps its identity in the next. */
export type ChatSnapshot<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = {
  /** The messages of the visible branch. */
  messages: ChatMessage<Metadata, Data>[];
  /** Messages that are waiting to be sent. One whose file was refused stays here with its `error`, and is not sent. */
  queued: ChatMessage<Metadata, Data>[];
  /** The status of the latest answer. */
  status: ChatStatus;
  /** Why the last answer failed, a file was refused, or the chat is not being saved. */
  error: AIStreamError | null;
  /** True until the history has loaded from `storage`. */
  loading: boolean;
  /** True while changes wait to be stored. */
  unsaved: boolean;
};

/** The argument of `sendMessage`. A message with an `id` is sent only once, however often it is passed. */
export type MessageInput = string | { text?: string; files?: ArrayLike<File | FilePart> | null; id?: string };

/** The actions of a chat. Their promises resolve when the chat is next idle, and never reject. */
export type ChatActions<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = {
  /** Sends a message, or queues it while an answer runs. It denies any call that waits for approval. */
  sendMessage: (message: MessageInput) => Promise<void>;
  /** Removes a message from `queued`. */
  unqueue: (id: string) => void;
  /** Stops the answer and its tools, and keeps what has arrived. */
  stop: () => Promise<void>;
  /**
   * Continues the last answer after a failure, a stop or the step limit. It starts from the last finished step, in the
   * same message, so no finished tool runs again.
   */
  retry: () => Promise<void>;
  /** Requests another version of an answer. The default is the last one. */
  regenerate: (id?: string) => Promise<void>;
  /**
   * Adds another version of a message, and requests a new answer if the message is the user's. The new version keeps
   * the message's files, or only those listed in `files`.
   */
  edit: (id: string, text: string, options?: { files?: FilePart[] }) => Promise<void>;
  /** Sets a message's `rating`, which is saved with the chat. `null` removes it. */
  rate: (id: string, rating: Rating | null) => void;
  /** Shows the version at `index` in place of the message `id`. */
  switchBranch: (id: string, index: number) => void;
  /** Replaces the visible history. Messages that stay keep their other versions, and a running answer continues. */
  setMessages: (
    messages:
      ChatMessage<Metadata, Data>[] | ((messages: ChatMessage<Metadata, Data>[]) => ChatMessage<Metadata, Data>[]),
  ) => void;
  /** Submits the result of a tool call that is `ready`. */
  respondToTool: (id: string, result: unknown) => Promise<void>;
  /** Approves or denies a tool call that needs approval. The model is told the `reason` for a denial. */
  approveTool: (id: string, approved: boolean, reason?: string) => Promise<void>;
  /** Follows a resumable answer that was started elsewhere. `answerId` sets the id of its message. */
  attach: (streamId: string, answerId?: string) => Promise<void>;
};

/** A chat as an external store, independent of React. */
export type ChatStore<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = ChatActions<
  Metadata,
  Data
> & {
  /** Returns the current state. It is the same object until the chat changes. */
  getSnapshot: () => ChatSnapshot<Metadata, Data>;
  /** Calls `listener` after each change. Returns a function that unsubscribes. */
  subscribe: (listener: () => void) => () => void;
};
