import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import { createListeners } from "../utils/listeners.ts";
import type { ChatQuery, ChatStorage, ChatSummary } from "./types.ts";

/** The state that `useChatList` returns. */
export type ChatListSnapshot = {
  /** Newest first. */
  chats: ChatSummary[];
  /** Whether `loadMore` would add any. */
  hasMore: boolean;
  /** True until the first list has come. */
  loading: boolean;
  error: AIStreamError | null;
};

/** None of these rejects: a failure is in `error`. */
export type ChatListActions = {
  deleteChat: (id: string) => Promise<void>;
  renameChat: (id: string, title: string) => Promise<void>;
  /** Adds the next page of chats. */
  loadMore: () => Promise<void>;
  /** Reads the list again. Only a storage without `subscribe` needs it. */
  refresh: () => Promise<void>;
};

export type ChatListStore = {
  getSnapshot: () => ChatListSnapshot;
  subscribe: (listener: () => void) => () => void;
  actions: ChatListActions;
  search(text: string): void;
  /** From now on the list comes a page at a time. Until then it is whole. */
  page(): ChatListSnapshot;
};

export const NOT_LISTED: ChatListSnapshot = { chats: [], hasMore: false, loading: true, error: null };

const PAGE_SIZE = 50;
const TYPING_MS = 150;

export function createChatList(getStorage: () => ChatStorage, firstSearch: string): ChatListStore {
  const listeners = createListeners();
  let snapshot = NOT_LISTED;
  let wanted = Infinity;
  let search = firstSearch;
  let latest = 0;
  let reading: Promise<ChatSummary[]> | undefined;
  let loadingMore: Promise<void> | undefined;
  let typingTimer: ReturnType<typeof setTimeout> | undefined;

  async function list(query: ChatQuery): Promise<ChatSummary[]> {
    if (!search.trim()) return getStorage().list(query);
    const asked = { ...query, search };
    return (await import("./find-chats.ts")).findChats(getStorage(), asked);
  }

  function show(all: ChatSummary[]) {
    snapshot = { chats: all.slice(0, wanted), hasMore: all.length > wanted, loading: false, error: null };
  }

  async function attempt(verb: string, work: () => Promise<void>) {
    try {
      await work();
    } catch (cause) {
      const error = createError("storage", `The saved chats could not be ${verb}. ${getErrorMessage(cause)}`, {
        cause,
      });
      snapshot = { ...snapshot, loading: false, error };
    }
    listeners.emit();
  }

  async function read() {
    const mine = ++latest;
    // One more than is shown says whether there are more.
    reading = list(wanted < Infinity ? { limit: wanted + 1 } : {});
    try {
      const chats = await reading;
      if (mine === latest) show(chats);
    } catch (cause) {
      if (mine === latest) throw cause;
    }
  }

  async function readMore() {
    // What is showing may be about to change.
    let awaited: typeof reading;
    while (awaited !== reading) {
      awaited = reading;
      await awaited?.catch(() => {});
    }
    const mine = ++latest;
    const { chats } = snapshot;
    wanted = chats.length + PAGE_SIZE;
    const next = await list({ after: chats.at(-1), limit: PAGE_SIZE + 1 });
    // A storage that ignores `after` gives them all again.
    if (mine === latest) show([...new Map([...chats, ...next].map((chat) => [chat.id, chat])).values()]);
  }

  const refresh = () => attempt("read", read);
  const change = (work: (storage: ChatStorage) => Promise<void>) =>
    attempt("changed", () => work(getStorage()).then(read));

  function onSeen({ target, type }: Event) {
    if (!globalThis.document?.hidden && (type !== "focus" || !(target as Node | null)?.nodeType)) void refresh();
  }

  function listen(method: "addEventListener" | "removeEventListener") {
    if (getStorage().record)
      for (const type of ["visibilitychange", "focus", "online"]) globalThis[method]?.(type, onSeen, true);
  }

  return {
    getSnapshot: () => snapshot,
    subscribe(listener) {
      const leave = listeners.subscribe(listener);
      const unwatch = getStorage().subscribe?.((report) => {
        // A running answer is saved every second, and its chat is on top already.
        const partial =
          "messages" in report && report.messages.length === 1 && report.messages[0]!.message.status === "streaming";
        if (!partial || snapshot.chats[0]?.id !== report.id) void refresh();
      });
      listen("addEventListener");
      void refresh();
      return () => {
        leave();
        unwatch?.();
        listen("removeEventListener");
      };
    },
    search(text) {
      if (text === search) return;
      search = text;
      latest++;
      if (wanted < Infinity) wanted = PAGE_SIZE;
      clearTimeout(typingTimer);
      typingTimer = setTimeout(() => void refresh(), text ? TYPING_MS : 0);
    },
    page() {
      if (wanted < Infinity) return snapshot;
      wanted = PAGE_SIZE;
      if (snapshot.chats.length > wanted) show(snapshot.chats);
      return snapshot;
    },
    actions: {
      refresh,
      loadMore: async () => {
        if (snapshot.hasMore)
          await (loadingMore ??= attempt("read", readMore).finally(() => (loadingMore = undefined)));
      },
      deleteChat: (id) => change((storage) => storage.delete(id)),
      renameChat: (id, title) =>
        change((storage) => storage.rename?.(id, title) ?? Promise.reject(new Error("This storage has no `rename`."))),
    },
  };
}
