import type { ChatSummary } from "./types.ts";

export function newestFirst(chats: ChatSummary[]): ChatSummary[] {
  return chats.map(({ id, title, updatedAt }) => ({ id, title, updatedAt })).sort((a, b) => b.updatedAt - a.updatedAt);
}
