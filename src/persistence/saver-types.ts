import type { SavedMessage } from "../message/saved.ts";
import type { MessageTree } from "../message/tree.ts";
import type { ChatMessage } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import type { ChatStorage } from "./types.ts";

/** What the saver sees of a chat. */
export type SavedChatHost = {
  tree: MessageTree;
  /** The initial messages. They are saved with the first change, and give way to a stored chat. */
  unsavedInitial: Set<string>;
  /** The `storage` option as it is now. */
  storage: () => ChatStorage;
  turn: () => { id: string; state(): string; hear(copy: SavedMessage): void; stop(): void } | undefined;
  /** Brings the tree up to date with the running answer. */
  sync(): void;
  change(work: () => void): void;
  /** The chat need wait for its history no longer. */
  onLoaded(found: boolean): void;
  onDeleted(): void;
  /** An answer that failed here has been finished on the server. */
  onRecovered(): void;
  onError(error: AIStreamError | null): void;
};

/** What a turn tells the saver of a chat whose server is the record. */
export type TurnRecord = {
  /** The fields to post in place of `messages`. `start` is the answer's node from before the turn. */
  request(turn: {
    start: SavedMessage;
    history: ChatMessage[];
    answer: ChatMessage;
    signal: AbortSignal;
  }): Promise<object>;
  /** A turn begins with its answer as it is here. */
  begun(message: ChatMessage): void;
  hear(event: AIEvent): void;
  /** The user or a browser tool has changed a call of the running answer. */
  callChanged(id: string): void;
  /** Whether this page is the first that would run the ready calls of an answer. */
  claim(answer: Pick<ChatMessage, "id" | "parts">): Promise<boolean | undefined>;
  rested(answerId: string): void;
  /** Takes in what the server has. Resolves when that is done, has failed, or is taking too long. */
  catchUp(): Promise<void>;
};

/** Keeps one chat and its storage in step: one call at a time, in order, and each until it lands. */
export type Saver = {
  record?(): TurnRecord | undefined;
  load(): void;
  /** Follows other tabs, and saves when the page is left, for as long as `on`. */
  watch(on: boolean): void;
  /** The chat has changed. All but a running answer is saved at once. */
  changed(): void;
  /** The running answer has grown. */
  grew(): void;
  /** Saves everything. Resolves when that has landed, has failed, or is taking too long. */
  flush: () => Promise<void>;
};
