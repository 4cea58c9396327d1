// A strategy is how a `PersistenceController` reaches the place where a chat is kept: a `ChatStorage`, or a server with
// the `history` option.
import type { Operation } from "../message/operations.ts";
import type { ChatChanges, Cursor, PushResponse } from "../message/sync-protocol.ts";
import type { PersistenceController } from "./controller.ts";
import type { Connection } from "./indexed-db-connection.ts";
import type { TurnSync } from "./turn-sync.ts";
import type { ChatStorage } from "./types.ts";

export type PullResult = {
  /** Identifies the signed-in user. It is "" for a `ChatStorage`, whose name does that. */
  scope: string;
  /** Null if the chat does not exist. */
  chat: ChatChanges | null;
};

export type PushResult = PushResponse & {
  /** What has changed, if the strategy read the chat in order to push. Null if it found that the chat was deleted. */
  chat?: ChatChanges | null;
  /** Part of the change could not be saved. The controller reports this, and pushes again later. */
  error?: unknown;
};

export type StrategyListener = {
  /** The chat has changed elsewhere. `changes` is present if the report has all that is needed to follow it. */
  onChange(changes?: ChatChanges): void;
  onDeletion(): void;
};

export type Strategy = {
  /** Whether a server writes the answers. Otherwise the page does. */
  isServer: boolean;
  /** `failures` counts the calls that have just failed in a row. */
  pull(since: Cursor | undefined, failures: number): Promise<PullResult>;
  push(
    operations: Operation[],
    state: { scope: string; since: Cursor | undefined; failures: number },
  ): Promise<PushResult>;
  /** Starts a push that can outlive the page, without waiting for anything. */
  pushBeforeLeaving(operations: Operation[], scope: string): void;
  /** Returns the function that ends the subscription. */
  subscribe(listener: StrategyListener): () => void;
  /** Tells lists and other tabs that the chat has changed. A `ChatStorage` does so by itself. */
  announceChange?(): void;
  /** Like `announceChange`, after an answer. `messageCount` tells whether a model may now be writing the chat's title. */
  announceTurnEnd?(messageCount: number): void;
  createTurnSync(controller: PersistenceController): TurnSync;
};

/** What a built-in storage adds to `ChatStorage`. It is kept under a symbol, so that `{ ...storage }` keeps it too. */
export type StorageExtras = {
  /** Creates a chat's strategy. `getStorage` returns the latest storage with this name, whose headers may be newer. */
  createStrategy?(chatId: string, getStorage: () => ChatStorage): Strategy;
  /** Whether unsent changes are kept in the outbox. Default: true for a storage with a name. */
  usesOutbox?: boolean;
  /** A `save` that is as durable as the outbox, and so needs none. An app that wraps it may make it less so. */
  durableSave?: ChatStorage["save"];
  /** The storage's own IndexedDB database, if it has one. */
  database?: Connection;
};

export const EXTRAS: unique symbol = Symbol("storage extras");

export function getExtras(storage: ChatStorage): StorageExtras {
  return (storage as { [EXTRAS]?: StorageExtras })[EXTRAS] ?? {};
}

/** A stored chat is damaged, or from a newer version. It is never written to, and loading it is not retried. */
export class UnreadableChatError extends Error {}
