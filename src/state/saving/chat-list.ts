import { AIStreamError, messageOf } from "../../protocol/error.ts";
import { createPublisher } from "../publisher.ts";
import type { ChatStorage, ChatSummary } from "./types.ts";

export type ChatListSnapshot = {
  /** Newest first. */
  chats: ChatSummary[];
  /** True until the first list has come. */
  loading: boolean;
  error: AIStreamError | null;
};

export type ChatListActions = {
  /** Never rejects: a failure is in `error`. */
  deleteChat: (id: string) => Promise<void>;
  /** Reads the list again. Only a storage without `subscribe` needs it. */
  refresh: () => Promise<void>;
};

export type ChatListStore = {
  getSnapshot: () => ChatListSnapshot;
  subscribe: (listener: () => void) => () => void;
  actions: ChatListActions;
};

export const NOT_LISTED: ChatListSnapshot = { chats: [], loading: true, error: null };

export function createChatList(storage: ChatStorage): ChatListStore {
  let snapshot = NOT_LISTED;
  let latest = 0;
  const publisher = createPublisher(
    () => snapshot,
    () => ({}),
  );

  async function refresh(before?: () => Promise<void>) {
    try {
      if (before) await before();
      const mine = ++latest;
      const chats = await storage.list();
      if (mine === latest) snapshot = { chats, loading: false, error: null };
    } catch (cause) {
      const message = `The saved chats could not be ${before ? "changed" : "read"}. ${messageOf(cause)}`;
      snapshot = { ...snapshot, loading: false, error: new AIStreamError("storage", message, { cause }) };
    }
    publisher.now();
  }

  return {
    getSnapshot: publisher.getSnapshot,
    subscribe(listener) {
      const leave = publisher.subscribe(listener);
      const unwatch = storage.subscribe?.((change) => {
        const [first] = snapshot.chats;
        // A running answer is saved every second, and its chat is on top already.
        const partial =
          "messages" in change && change.messages.length === 1 && change.messages[0]!.message.status === "streaming";
        if (!partial || first?.id !== change.id) void refresh();
      });
      void refresh();
      return () => {
        leave();
        unwatch?.();
      };
    },
    actions: { refresh: () => refresh(), deleteChat: (id) => refresh(() => storage.delete(id)) },
  };
}
