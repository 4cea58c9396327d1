import { getText } from "./parts.ts";
import type { ChatQuery, ChatSummary, SavedMessage } from "./saved.ts";

/** Text as a search compares it. Every store folds with this, since databases differ in all but ASCII. */
export function normalizeForSearch(text: string): string {
  // Through upper case, where ß is SS. Lower case has two sigmas, and leaves a dot of İ behind.
  const folded = text.normalize("NFKC").toLowerCase().toUpperCase().toLowerCase();
  return folded.replaceAll("ς", "σ").replaceAll("i\u0307", "i");
}

export const normalizeQuery = (search = ""): string => normalizeForSearch(search.trim());

/** Whether a chat's title or text holds `needle`, which is folded. */
export function matchesSearch(needle: string, title: string, messages: Iterable<SavedMessage> = []): boolean {
  // A damaged record may hold anything.
  const textIn = (saved: SavedMessage) =>
    Array.isArray(saved?.message?.parts) ? getText(saved.message.parts.filter(Boolean)) : "";
  return (
    !needle ||
    normalizeForSearch(title).includes(needle) ||
    [...messages].some((saved) => normalizeForSearch(textIn(saved)).includes(needle))
  );
}

const newerFirst = (a: ChatSummary, b: ChatSummary) =>
  b.updatedAt - a.updatedAt || Number(b.id > a.id) - Number(b.id < a.id);

/** The chats from `after` on, newest first, as summaries. */
export function paginateChats(chats: ChatSummary[], { after, limit }: ChatQuery = {}): ChatSummary[] {
  return chats
    .filter((chat) => !after || newerFirst(after, chat) < 0)
    .sort(newerFirst)
    .slice(0, limit)
    .map(({ id, title, updatedAt }) => ({ id, title, updatedAt }));
}
