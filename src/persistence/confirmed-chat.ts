import { applyOperation } from "../message/apply-operation.ts";
import { ChatOverlay } from "../message/chat-state.ts";
import type { Operation } from "../message/operations.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatChanges, Cursor, LeaseState } from "../message/sync-protocol.ts";

/** The page's copy of a chat as it is stored, without the page's pending operations. */
export class ConfirmedChat {
  readonly messages: Map<string, SavedMessage> = new Map();
  leafId: string | null = null;
  /** Undefined until the chat is known to exist. */
  cursor: Cursor | undefined;
  /** The server may name the generation before the page has a copy of the chat. */
  generation: string | undefined;
  leases: Map<string, LeaseState> = new Map();
  /** The messages that have changed since the view was last updated. */
  readonly changedIds: Set<string> = new Set();

  applyChanges({ cursor, isComplete, leafId, removed, leases, messages }: ChatChanges): void {
    const presentIds = new Set(messages.map(({ message }) => message.id));
    const goneIds = isComplete ? [...this.messages.keys()].filter((id) => !presentIds.has(id)) : removed;
    for (const id of goneIds) this.#set(id, undefined);
    for (const saved of messages) this.#set(saved.message.id, saved);
    this.#setCursor(cursor);
    this.leafId = leafId;
    this.leases = new Map(leases);
  }

  /** Computes the stored chat from operations that the server has applied to this very copy. */
  applyOperations(operations: Operation[], cursor: Cursor): void {
    const overlay = this.createOverlay();
    for (const operation of operations) applyOperation(overlay, operation);
    for (const [id, node] of overlay.changes) this.#set(id, node);
    this.#setCursor(cursor);
    this.leafId = overlay.leafId;
  }

  clear(): void {
    for (const id of this.messages.keys()) this.#set(id, undefined);
    this.leafId = null;
    this.cursor = undefined;
    this.generation = undefined;
    this.leases.clear();
  }

  createOverlay(): ChatOverlay {
    return new ChatOverlay(this.messages, this.leafId);
  }

  #setCursor(cursor: Cursor): void {
    this.cursor = cursor;
    this.generation = cursor.generation;
  }

  #set(id: string, saved: SavedMessage | undefined): void {
    if (saved) this.messages.set(id, saved);
    else this.messages.delete(id);
    this.changedIds.add(id);
  }
}
