import type { ChatMessage, FilePart, Rating } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import type { RunOptions } from "./run.ts";
import type { ChatStorage } from "../persistence/types.ts";
import type { AIStreamStatus } from "./stream-store.ts";

export type Fields = Record<string, unknown>;

/** Where a chat stands. It is `waiting` while a tool call waits for the user. */
export type ChatStatus = AIStreamStatus | "waiting";

/** A tool that runs in the browser. What it returns goes to the model as JSON, and what it throws as the call's error. */
// A method's type, so that a tool can name the type of its own arguments.
export type BrowserTool = { run(args: Fields, context: { signal: AbortSignal }): unknown }["run"];

export type AttachmentOptions = {
  /** The files to take, written as for `<input accept>`. Default: PNG, JPEG, GIF, WebP, PDF and any text file. */
  accept?: string | undefined;
  /** The largest file. Default 5 MB. */
  maxFileBytes?: number | undefined;
  /** Runs before a file is checked, to scale a photo down or to turn a document into text. */
  prepare?: ((file: File) => MaybePromise<File>) | undefined;
  /** Stores an image or a PDF, and returns a URL that the provider can fetch. Without it, files travel in the request. */
  upload?: ((file: File) => MaybePromise<string>) | undefined;
};

/** The options of `useChat` and `createChat`. `id` and `storage` are read once for each chat. */
export type ChatOptions<Metadata = Fields, Data = Fields> = RunOptions &
  AttachmentOptions & {
    /** Default: `"default"` with `storage`, and otherwise random. */
    id?: string | undefined;
    /** The history to begin with, unless `storage` has this chat. It may come late, while the chat is untouched. */
    initialMessages?: ChatMessage<Metadata, Data>[] | undefined;
    /** More fields to post beside `messages`. */
    body?:
      | Fields
      | ((context: {
          chatId: string;
          messages: ChatMessage<Metadata, Data>[];
          answerId: string;
        }) => MaybePromise<object>)
      | undefined;
    /** Tools that run in the browser, by name. A call to any other waits for `respondToTool`. */
    tools?: Record<string, BrowserTool> | undefined;
    /** The most requests in a row that browser tools may cause, the first one included. Default 10. */
    maxSteps?: number | undefined;
    storage?: ChatStorage | undefined;
    /** Called once each time an answer rests: done, stopped, failed, or waiting for the user. */
    onFinish?: ((message: ChatMessage<Metadata, Data>) => void) | undefined;
    /** Called when `rate` has changed a message's `rating`. */
    onRate?: ((message: ChatMessage<Metadata, Data>) => void) | undefined;
  };

/** A chat at one moment. It never changes, and shares all that stayed the same with the one before. */
export type ChatSnapshot<Metadata = Fields, Data = Fields> = {
  /** The branch that is showing. */
  messages: ChatMessage<Metadata, Data>[];
  /** Messages that wait their turn. One whose file was refused stays here with its `error`, and is not sent. */
  queued: ChatMessage<Metadata, Data>[];
  status: ChatStatus;
  /** Why the last answer failed, a file was refused, or the chat is not being saved. */
  error: AIStreamError | null;
  /** True until `storage` has given the history. */
  loading: boolean;
};

/** What `sendMessage` takes. A message with an `id` is sent only once, however often it is given. */
export type MessageInput = string | { text?: string; files?: ArrayLike<File | FilePart> | null; id?: string };

/** What can be done to a chat. A promise resolves when the chat next rests, and never rejects. */
export type ChatActions<Metadata = Fields, Data = Fields> = {
  /** Sends a message, or queues it while an answer runs. It denies any call that waits for approval. */
  sendMessage: (message: MessageInput) => Promise<void>;
  /** Takes a message back out of `queued`. */
  unqueue: (id: string) => void;
  /** Ends the answer and its tools, and keeps what came. */
  stop: () => Promise<void>;
  /**
   * Goes on with the last answer from its last finished step, in the same message: after a failure, a stop or the step
   * limit. No finished tool runs again.
   */
  retry: () => Promise<void>;
  /** Asks for another version of an answer: by default, of the last one. */
  regenerate: (id?: string) => Promise<void>;
  /** Adds another version of a message, with its files, or those of them in `files`. A user's is answered anew. */
  edit: (id: string, text: string, options?: { files?: FilePart[] }) => Promise<void>;
  /** Sets a message's `rating`, which is saved with the chat. `null` takes it back. */
  rate: (id: string, rating: Rating | null) => void;
  /** Shows the version at `index` in place of the message `id`. */
  switchBranch: (id: string, index: number) => void;
  /** Replaces the visible history. Messages that stay keep their other versions, and a running answer goes on. */
  setMessages: (
    messages:
      ChatMessage<Metadata, Data>[] | ((messages: ChatMessage<Metadata, Data>[]) => ChatMessage<Metadata, Data>[]),
  ) => void;
  /** Gives a `ready` call its result. */
  respondToTool: (id: string, result: unknown) => Promise<void>;
  /** Decides a call that needs approval. The model is told the `reason` for a denial. */
  approveTool: (id: string, approved: boolean, reason?: string) => Promise<void>;
  /** Follows a resumable answer that began elsewhere, as the message `answerId` if given. */
  attach: (streamId: string, answerId?: string) => Promise<void>;
};

/** A chat, with no React in it. */
export type ChatStore<Metadata = Fields, Data = Fields> = ChatActions<Metadata, Data> & {
  getSnapshot: () => ChatSnapshot<Metadata, Data>;
  /** Returns the function that ends the subscription. */
  subscribe: (listener: () => void) => () => void;
};
