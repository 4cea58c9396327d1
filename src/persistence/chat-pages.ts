import { findChats } from "./find-chats.ts";
import type { ChatStorage, ChatSummary } from "./types.ts";

const PAGE_SIZE = 50;

/**
 * The pages of a storage's chats that a list has loaded for one search. Requests may overlap, and only the latest one
 * changes the pages or rejects.
 */
export class ChatPages {
  /** Undefined until the first request has succeeded. */
  chats: ChatSummary[] | undefined;
  hasMore = false;
  search: string;

  readonly #getStorage: () => ChatStorage;
  /** How many chats to show. It is infinite until paging is enabled. */
  #limit = Infinity;
  #latestRequestId = 0;
  #reloading: Promise<unknown> | undefined;

  constructor(getStorage: () => ChatStorage, search: string) {
    this.#getStorage = getStorage;
    this.search = search;
  }

  /** Switches from loading all chats to loading a page at a time. Returns whether that has removed any. */
  enablePaging(): boolean {
    if (this.#limit < Infinity) return false;
    this.#limit = PAGE_SIZE;
    if (!this.chats || this.chats.length <= PAGE_SIZE) return false;
    this.#setChats(this.chats);
    return true;
  }

  /** Returns to the first page, and ignores the requests in progress. The old chats stay until the next reload. */
  setSearch(search: string): void {
    this.search = search;
    this.#latestRequestId++;
    if (this.#limit < Infinity) this.#limit = PAGE_SIZE;
  }

  /** Forgets the chats, and ignores the requests in progress. */
  clear(): void {
    this.setSearch(this.search);
    this.chats = undefined;
    this.hasMore = false;
  }

  /** Loads all the pages again. Resolves with false if a later request has replaced this one. */
  reload(): Promise<boolean> {
    // Asking for one more than is shown tells whether there are more.
    const page = this.#limit < Infinity ? { limit: this.#limit + 1 } : {};
    const reloading = this.#request(() => findChats(this.#getStorage(), { ...page, search: this.search }));
    this.#reloading = reloading.catch(() => {});
    return reloading;
  }

  /** Adds the next page. Resolves with false if a later request has replaced this one. */
  async loadMore(): Promise<boolean> {
    // The next page starts after the last chat, which a reload may be about to change.
    let awaited: Promise<unknown> | undefined;
    while (awaited !== this.#reloading) {
      awaited = this.#reloading;
      await awaited;
    }
    const { chats = [], search } = this;
    this.#limit = chats.length + PAGE_SIZE;
    return this.#request(async () => {
      const nextPage = await findChats(this.#getStorage(), { after: chats.at(-1), limit: PAGE_SIZE + 1, search });
      // A storage that ignores `after` returns the earlier chats again.
      const chatsById = new Map([...chats, ...nextPage].map((chat) => [chat.id, chat]));
      return [...chatsById.values()];
    });
  }

  async #request(fetchChats: () => Promise<ChatSummary[]>): Promise<boolean> {
    this.#latestRequestId++;
    const requestId = this.#latestRequestId;
    try {
      const chats = await fetchChats();
      if (requestId !== this.#latestRequestId) return false;
      this.#setChats(chats);
      return true;
    } catch (thrown) {
      if (requestId === this.#latestRequestId) throw thrown;
      return false;
    }
  }

  #setChats(chats: ChatSummary[]): void {
    this.chats = chats.slice(0, this.#limit);
    this.hasMore = chats.length > this.#limit;
  }
}
