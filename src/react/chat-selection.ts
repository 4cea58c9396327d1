// The store behind `useSelectedChat`. It decides which chat is on screen, and remembers that for each tab and user.
import { getDraftStore, listChatsWithDrafts } from "../chat/composer.ts";
import { chatInternals } from "../chat/store.ts";
import { watchPage } from "../persistence/page-events.ts";
import { RetryQueue, type Job } from "../persistence/retry-queue.ts";
import { getScope } from "../persistence/scope.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { listUnsentChats } from "../persistence/unsent-chats.ts";
import { createListeners } from "../utils/listeners.ts";
import { createChatId } from "./chat-id.ts";
import { loadSelection, saveSelection, type SavedSelection } from "./saved-selection.ts";
import { findSharedChat } from "./use-chat-store.ts";

export type SelectionSnapshot = { id: string; loading: boolean };

/** Whether the user has sent or typed anything in a chat that is open in this page, or the storage has it. */
function isInUse(storage: ChatStorage, id: string): boolean {
  const store = findSharedChat(storage, id);
  if (!store) return false;
  const persistence = chatInternals.get(store)?.engine.persistence;
  if (persistence && (persistence.pending.all.length > 0 || persistence.confirmed.cursor)) return true;
  const { text, attachments } = getDraftStore(store).getSnapshot();
  return text !== "" || attachments.length > 0;
}

/**
 * A tab with nothing to return to starts in a new chat, so that the user can type at once. That choice is tentative: the
 * newest stored chat replaces it when the storage answers, unless the user has begun to use it.
 */
export class ChatSelection {
  readonly #getStorage: () => ChatStorage;
  /** The chat that the app wants to open first. */
  readonly #initialId: string | undefined;
  readonly #listeners = createListeners();
  readonly #queue = new RetryQueue(() => this.#getNextJob());
  #selection: SavedSelection | undefined;
  #snapshot: SelectionSnapshot | undefined;
  /** Whether the storage has said, in this page, that the selection's user is signed in. */
  #isUserConfirmed = false;
  #hasListFailed = false;

  constructor(getStorage: () => ChatStorage, initialId: string | undefined) {
    this.#getStorage = getStorage;
    this.#initialId = initialId;
  }

  /** React does not call this on a server or while hydrating, where a random id would not match. */
  readonly getSnapshot = (): SelectionSnapshot => {
    const { id, isTentative } = this.#getSelection();
    const loading = isTentative && !this.#hasListFailed;
    if (this.#snapshot?.id !== id || this.#snapshot.loading !== loading) this.#snapshot = { id, loading };
    return this.#snapshot;
  };

  readonly subscribe = (listener: () => void): (() => void) => {
    const stops = [
      this.#listeners.subscribe(listener),
      getScope(this.#getStorage()).subscribe(() => this.#checkUser()),
      watchPage({ onActive: () => this.#queue.scheduleNow() }),
    ];
    this.#setSelection(this.#getSelection());
    this.#checkUser();
    return () => {
      for (const stop of stops) stop();
    };
  };

  select(id: string): void {
    const selection = this.#getSelection();
    if (id !== selection.id || selection.isTentative) this.#setSelection({ ...selection, id, isTentative: false });
  }

  #getSelection(): SavedSelection {
    this.#selection ??= this.#findSavedSelection() ?? this.#createSelection();
    return this.#selection;
  }

  #findSavedSelection(): SavedSelection | undefined {
    const storage = this.#getStorage();
    const saved = loadSelection(storage);
    // The app asks for another chat than it did then, as when the user follows a link.
    if (!saved || saved.initialId !== this.#initialId) return undefined;
    // While the server cannot say who is signed in, the id is safe to use: its chat shows nothing until the server has.
    const { confirmed } = getScope(storage);
    const isOtherUser = confirmed !== undefined && saved.user !== undefined && saved.user !== confirmed;
    return isOtherUser ? undefined : saved;
  }

  #createSelection(): SavedSelection {
    const initialId = this.#initialId;
    const user = getScope(this.#getStorage()).lastKnown;
    return { id: initialId ?? createChatId(), isTentative: initialId === undefined, initialId, user };
  }

  #setSelection(selection: SavedSelection): void {
    this.#selection = selection;
    saveSelection(this.#getStorage(), selection);
    this.#queue.schedule();
    this.#listeners.emit();
  }

  /** Starts over if the storage says that another user is signed in. */
  #checkUser(): void {
    const storage = this.#getStorage();
    const user = getScope(storage).confirmed;
    if (user === undefined) return;
    const selection = this.#getSelection();
    const wasConfirmed = this.#isUserConfirmed;
    this.#isUserConfirmed = true;
    if (user === selection.user) return;

    // Whatever was typed before the page's first confirmation was typed by this user, who must not lose their place.
    const canStay = selection.user === undefined || (!wasConfirmed && isInUse(storage, selection.id));
    this.#hasListFailed = false;
    this.#setSelection(canStay ? { ...selection, user } : this.#createSelection());
    this.#queue.scheduleNow();
  }

  #getNextJob(): Job | undefined {
    const isNeeded = this.#listeners.all.size > 0 && this.#getSelection().isTentative;
    return isNeeded ? () => this.#openNewestChat() : undefined;
  }

  async #openNewestChat(): Promise<void> {
    const storage = this.#getStorage();
    const { id } = this.#getSelection();
    const [newest] = await storage.list({ limit: 1 }).catch((thrown: unknown) => {
      // The list of chats reports the failure. The new chat can be used while the queue retries.
      this.#hasListFailed = true;
      this.#listeners.emit();
      throw thrown;
    });
    const [unsentChats, draftIds] = await Promise.all([listUnsentChats(storage), listChatsWithDrafts(storage)]);

    const selection = this.#getSelection();
    if (selection.id !== id || !selection.isTentative) return;
    // After a reload, the chat's draft and unsent messages may not have been restored yet.
    const hasContent = isInUse(storage, id) || draftIds.includes(id) || unsentChats.some((chat) => chat.id === id);
    this.select(hasContent ? id : (unsentChats[0]?.id ?? newest?.id ?? draftIds[0] ?? id));
  }
}
