// Keeps one user's unsent changes and drafts from the next. A scope says whose chats a storage is showing. For
// `serverStorage` it is an opaque hash of the owner, which only the server can confirm. Any other storage is one
// user's by its name, and its scope is "".
import { createListeners } from "../utils/listeners.ts";
import { discardUnconfirmed } from "./outbox.ts";
import { getExtras } from "./strategy.ts";
import type { ChatStorage } from "./types.ts";

/** What all the chats, lists and drafts of one storage share in a page. */
export class StorageScope {
  /** The name under which unsent changes and drafts are kept in the browser, or undefined to keep them in memory. */
  readonly localName: string | undefined;
  /** The chats that have a controller in this page. */
  readonly openChatIds: Set<string> = new Set();
  /** The chats that this page is answering. */
  readonly runningChatIds: Set<string> = new Set();
  /** How often `confirmed` has changed. */
  changeCount = 0;
  readonly #isServer: boolean;
  readonly #listeners = createListeners();
  #confirmed: string | undefined;

  constructor(storage: ChatStorage) {
    const { durableSave, usesOutbox = storage.save !== durableSave } = getExtras(storage);
    this.localName = usesOutbox && typeof window !== "undefined" ? storage.name : undefined;
    this.#isServer = storage.record !== undefined;
    this.#confirmed = this.#isServer ? undefined : "";
  }

  /** The signed-in user. While it is undefined, nothing from an earlier page may be shown or sent. */
  get confirmed(): string | undefined {
    return this.#confirmed;
  }

  /** The last user that the server confirmed in this browser. Changes made before it confirms again are kept for them. */
  get lastKnown(): string | undefined {
    if (this.#confirmed !== undefined || this.localName === undefined) return this.#confirmed;
    try {
      return localStorage.getItem(this.#getKey()) ?? undefined;
    } catch {
      // The browser may forbid localStorage.
      return undefined;
    }
  }

  /** Calls `listener` when `confirmed` or `runningChatIds` changes. */
  subscribe(listener: () => void): () => void {
    return this.#listeners.subscribe(listener);
  }

  /** Records whom the server has just said is signed in. */
  confirm(scope: string): void {
    if (scope === this.#confirmed) return;
    const guess = this.lastKnown;
    const wasWrongGuess = guess !== undefined && guess !== scope;
    if (wasWrongGuess && this.localName !== undefined) void discardUnconfirmed(this.localName, guess);
    this.#confirmed = scope;
    this.changeCount++;
    try {
      if (this.localName !== undefined) localStorage.setItem(this.#getKey(), scope);
    } catch {
      // Without it, changes made before the server has answered last only as long as the page.
    }
    this.#listeners.emit();
  }

  /** Forgets who is signed in, for when nothing shows the storage any more: the user may sign out before it is next used. */
  expire({ notify = true }: { notify?: boolean } = {}): void {
    if (!this.#isServer || this.#confirmed === undefined) return;
    this.#confirmed = undefined;
    this.changeCount++;
    if (notify) this.#listeners.emit();
  }

  setRunning(chatId: string, isRunning: boolean): void {
    if (this.runningChatIds.has(chatId) === isRunning) return;
    if (isRunning) this.runningChatIds.add(chatId);
    else this.runningChatIds.delete(chatId);
    this.#listeners.emit();
  }

  #getKey(): string {
    return `octet-chat:scope:1:${this.localName}`;
  }
}

const identitiesByName = new Map<string, object>();

/**
 * Returns the object by which a page recognises a storage. In a browser, all storages with one name are the same, so
 * one can be created while rendering. On a server nothing is shared by name, as one request must not see another's.
 */
export function getStorageIdentity(storage: ChatStorage): object {
  if (storage.name === undefined || typeof window === "undefined") return storage.record ?? storage;
  const key = `${storage.record ? "server" : "storage"}:${storage.name}`;
  const identity = identitiesByName.get(key) ?? {};
  identitiesByName.set(key, identity);
  return identity;
}

const scopes = new WeakMap<object, StorageScope>();

export function getScope(storage: ChatStorage): StorageScope {
  const identity = getStorageIdentity(storage);
  const scope = scopes.get(identity) ?? new StorageScope(storage);
  scopes.set(identity, scope);
  return scope;
}
