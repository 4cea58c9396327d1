// The store behind `useChatList` and `ChatList.Root`. It combines a storage's chats with what only this browser knows:
// which of them are answering, and which new ones are still in the outbox.
import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import { getBackoffMs } from "../utils/backoff.ts";
import { createListeners } from "../utils/listeners.ts";
import type { ChatListActions, ChatListSnapshot } from "./chat-list-types.ts";
import { ChatPages } from "./chat-pages.ts";
import { isFinalRefusal } from "./errors.ts";
import { filterByTitle } from "./find-chats.ts";
import { watchPage } from "./page-events.ts";
import { setBackgroundTimeout } from "./retry-queue.ts";
import { getScope, type StorageScope } from "./scope.ts";
import type { ChatChange, ChatDeletion, ChatStorage, ChatSummary } from "./types.ts";
import { listUnsentChats } from "./unsent-chats.ts";

const LOADING_LIST: ChatListSnapshot = { chats: [], hasMore: false, loading: true, error: null };

const SEARCH_DEBOUNCE_MS = 150;
/** How often to reload while a chat is answering elsewhere, since nothing reports the end of that answer. */
const POLL_MS = 3000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 15_000;
const LONGEST_RETRY_AFTER_MS = 3_600_000;

type ChangeType = NonNullable<ChatListSnapshot["failedChange"]>;

/** `notBefore` is the time until which the server has asked, with Retry-After, to be left alone. */
type LoadFailure = { error: AIStreamError; count: number; notBefore: number };

function createListError(verb: "read" | "changed", cause: unknown): AIStreamError {
  return createError("storage", `The saved chats could not be ${verb}. ${getErrorMessage(cause)}`, { cause });
}

export class ChatListStore {
  readonly actions: ChatListActions = {
    deleteChat: (id) => this.delete(id),
    renameChat: async (id, title) => {
      await this.rename(id, title);
    },
    loadMore: () => this.#loadMore(),
    refresh: () => {
      this.#changeFailure = undefined;
      return this.#reload();
    },
  };

  /** Counts the times that another user has signed in, so that components can drop what they hold for the last one. */
  userChangeCount = 0;

  readonly #getStorage: () => ChatStorage;
  readonly #scope: StorageScope;
  readonly #pages: ChatPages;
  readonly #listeners = createListeners();
  /** When each chat was deleted. The outbox is cleared only afterwards, and must not bring the chat back meanwhile. */
  readonly #deletionTimes = new Map<string, number>();
  #snapshot = LOADING_LIST;
  /** The user whose chats these are. */
  #user: string | undefined;
  #unsentChats: ChatSummary[] = [];
  #loadFailure: LoadFailure | undefined;
  #changeFailure: { error: AIStreamError; type: ChangeType } | undefined;
  #loadingMore: Promise<void> | undefined;
  /** The next reload: a search, a retry or a poll. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(getStorage: () => ChatStorage, search: string) {
    this.#getStorage = getStorage;
    this.#scope = getScope(getStorage());
    this.#pages = new ChatPages(getStorage, search);
  }

  readonly getSnapshot = (): ChatListSnapshot => this.#snapshot;
  readonly getServerSnapshot = (): ChatListSnapshot => LOADING_LIST;

  /** The list loads, and stays up to date, only while it has a subscriber. */
  readonly subscribe = (listener: () => void): (() => void) => {
    const unsubscribe = this.#listeners.subscribe(listener);
    this.#stopWatching ??= this.#watch();
    return () => {
      unsubscribe();
      if (this.#listeners.all.size > 0) return;
      this.#stopWatching?.();
      this.#stopWatching = undefined;
      clearTimeout(this.#timer);
    };
  };

  setSearch(search: string): void {
    if (search === this.#pages.search) return;
    this.#pages.setSearch(search);
    this.#changeFailure = undefined;
    this.#scheduleReload(search ? SEARCH_DEBOUNCE_MS : 0);
  }

  /** Switches from loading all chats to loading a page at a time. It can be called while rendering. */
  enablePaging(): ChatListSnapshot {
    if (this.#pages.enablePaging()) this.#snapshot = this.#computeSnapshot();
    return this.#snapshot;
  }

  /** Calls `onDeleted` as soon as the storage has deleted the chat, without waiting for the list to load again. */
  async delete(id: string, onDeleted?: () => void): Promise<void> {
    const isDeleted = await this.#change("delete", () => this.#getStorage().delete(id));
    if (!isDeleted) return;
    this.#deletionTimes.set(id, Date.now());
    onDeleted?.();
    await this.#reload();
  }

  /** Resolves with whether the chat was renamed. */
  async rename(id: string, title: string): Promise<boolean> {
    const isRenamed = await this.#change("rename", async () => {
      const storage = this.#getStorage();
      if (!storage.rename) throw new Error("This storage has no `rename`.");
      await storage.rename(id, title);
    });
    if (isRenamed) await this.#reload();
    return isRenamed;
  }

  /** Forgets that a change has failed, once the user has moved on. */
  dismissChangeFailure(): void {
    if (!this.#changeFailure) return;
    this.#changeFailure = undefined;
    this.#publish();
  }

  /** Looks for new chats in the outbox, which does not report its changes. */
  async reloadUnsentChats(): Promise<void> {
    const chats = await listUnsentChats(this.#getStorage());
    if (chats.length === 0 && this.#unsentChats.length === 0) return;
    this.#unsentChats = chats;
    this.#publish();
  }

  #watch(): () => void {
    const storage = this.#getStorage();
    const reload = () => this.#reloadUnlessToldToWait();
    const stops = [
      storage.subscribe?.((report) => this.#handleReport(report)),
      this.#scope.subscribe(() => this.#handleScopeChange()),
      // A server does not report what other devices have done.
      storage.record && watchPage({ onActive: reload }),
    ];
    this.#clearIfUserChanged();
    void this.#reload();
    return () => {
      for (const stop of stops) stop?.();
    };
  }

  #handleReport(report: ChatChange | ChatDeletion): void {
    if ("deleted" in report) {
      this.#deletionTimes.set(report.id, Date.now());
    } else {
      // A running answer is saved every second, which changes nothing once its chat is on top.
      const isCheckpoint = report.messages.length === 1 && report.messages[0]?.message.status === "streaming";
      if (isCheckpoint && this.#pages.chats?.[0]?.id === report.id) return;
    }
    this.#reloadUnlessToldToWait();
  }

  #handleScopeChange(): void {
    if (this.#clearIfUserChanged()) void this.#reload();
    else void this.reloadUnsentChats();
    this.#publish();
  }

  /** Returns whether another user has signed in. */
  #clearIfUserChanged(): boolean {
    const previousUser = this.#user;
    this.#user = this.#scope.confirmed ?? previousUser;
    if (previousUser === undefined || previousUser === this.#user) return false;
    this.userChangeCount++;
    this.#pages.clear();
    this.#unsentChats = [];
    this.#loadFailure = undefined;
    this.#changeFailure = undefined;
    this.#publish();
    return true;
  }

  async #change(type: ChangeType, write: () => Promise<void>): Promise<boolean> {
    this.dismissChangeFailure();
    try {
      await write();
      return true;
    } catch (thrown) {
      this.#changeFailure = { type, error: createListError("changed", thrown) };
      this.#publish();
      return false;
    }
  }

  #reloadUnlessToldToWait(): void {
    if (!this.#loadFailure || Date.now() >= this.#loadFailure.notBefore) void this.#reload();
  }

  #reload(): Promise<void> {
    clearTimeout(this.#timer);
    void this.reloadUnsentChats();
    return this.#finishLoading(this.#pages.reload());
  }

  async #loadMore(): Promise<void> {
    if (!this.#pages.hasMore) return;
    this.#loadingMore ??= this.#finishLoading(this.#pages.loadMore()).finally(() => {
      this.#loadingMore = undefined;
    });
    await this.#loadingMore;
  }

  async #finishLoading(request: Promise<boolean>): Promise<void> {
    try {
      const isLatest = await request;
      if (!isLatest) return;
      this.#loadFailure = undefined;
      if (this.#pages.chats?.some(({ running }) => running)) this.#scheduleReload(POLL_MS);
    } catch (thrown) {
      this.#handleLoadFailure(thrown);
    }
    this.#publish();
  }

  #handleLoadFailure(thrown: unknown): void {
    const { retryAfterMs = 0 }: { retryAfterMs?: number } = Object(thrown);
    const waitMs = Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS);
    const earlierCount = this.#loadFailure?.count ?? 0;
    const error = createListError("read", thrown);
    this.#loadFailure = { error, count: earlierCount + 1, notBefore: Date.now() + waitMs };
    if (isFinalRefusal(thrown)) return;
    this.#scheduleReload(Math.max(waitMs, getBackoffMs(earlierCount, FIRST_RETRY_MS, LONGEST_RETRY_MS)));
  }

  #scheduleReload(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#stopWatching) return;
    this.#timer = setBackgroundTimeout(() => {
      // A server's list reloads when the page is shown again, so a hidden page need not ask.
      const canWait = globalThis.document?.hidden && this.#getStorage().record && !this.#loadFailure;
      if (!canWait) void this.#reload();
    }, delayMs);
  }

  #publish(): void {
    this.#snapshot = this.#computeSnapshot();
    this.#listeners.emit();
  }

  #computeSnapshot(): ChatListSnapshot {
    const { chats: storedChats, hasMore, search } = this.#pages;
    if (!storedChats && !this.#loadFailure && !this.#changeFailure) return LOADING_LIST;
    const storedIds = new Set(storedChats?.map(({ id }) => id));
    const unsentChats = filterByTitle(this.#unsentChats, search).filter(
      ({ id, updatedAt }) => !storedIds.has(id) && updatedAt > (this.#deletionTimes.get(id) ?? -Infinity),
    );
    const chats = [...unsentChats, ...(storedChats ?? [])].map((chat): ChatSummary =>
      this.#scope.runningChatIds.has(chat.id) ? { ...chat, running: true } : chat,
    );
    const failedChange = this.#changeFailure?.type;
    const error = this.#changeFailure?.error ?? this.#loadFailure?.error ?? null;
    return { chats, hasMore, loading: false, error, ...(failedChange && { failedChange }) };
  }
}
