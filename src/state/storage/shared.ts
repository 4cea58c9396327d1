import { safely } from "../publisher.ts";
import type { ChatChange, ChatDeletion, ChatStorage, ChatSummary } from "./types.ts";

type Change = ChatChange | ChatDeletion;

export function createChanges(): Required<Pick<ChatStorage, "subscribe">> & { emit(change: Change): void } {
  const listeners = new Set<(change: Change) => void>();
  return {
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    emit(change) {
      for (const listener of listeners) safely(listener, change);
    },
  };
}

export function newestFirst(chats: ChatSummary[]): ChatSummary[] {
  return chats.map(({ id, title, updatedAt }) => ({ id, title, updatedAt })).sort((a, b) => b.updatedAt - a.updatedAt);
}
