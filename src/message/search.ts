// Searching and paging the list of chats. Every storage uses these functions, so that all give the same results.
import { getText } from "./parts.ts";
import type { ChatQuery, ChatSummary, SavedMessage } from "./saved.ts";

/** Folds case and Unicode forms for comparison. Databases cannot be left to do this, as they agree only on ASCII. */
export function normalizeForSearch(text: string): string {
  // Passing through upper case turns ß into ss.
  const folded = text.normalize("NFKC").toLowerCase().toUpperCase().toLowerCase();
  // Lower case has two forms of sigma, and turns İ into an i with a combining dot.
  return folded.replaceAll("ς", "σ").replaceAll("i\u0307", "i");
}

/** Trims and normalizes what the user typed into the search field. */
export function normalizeQuery(search = ""): string {
  return normalizeForSearch(search.trim());
}

/** Whether a chat's title or text contains `query`, which must come from `normalizeQuery`. An empty query matches all. */
export function matchesSearch(query: string, title: string, messages: Iterable<SavedMessage> = []): boolean {
  if (!query) return true;
  if (normalizeForSearch(title).includes(query)) return true;
  return [...messages].some((saved) => normalizeForSearch(getSearchableText(saved)).includes(query));
}

function getSearchableText(saved: SavedMessage): string {
  // A corrupt record can have any shape, and must not break the search of other chats.
  const parts = saved?.message?.parts;
  return Array.isArray(parts) ? getText(parts.filter(Boolean)) : "";
}

/** Returns up to `limit` chats that come after `after`, newest first, with only the fields of a summary. */
export function paginateChats(chats: ChatSummary[], { after, limit }: ChatQuery = {}): ChatSummary[] {
  return chats
    .filter((chat) => !after || compareNewestFirst(after, chat) < 0)
    .sort(compareNewestFirst)
    .slice(0, limit)
    .map(({ id, title, updatedAt }) => ({ id, title, updatedAt }));
}

/** The id breaks ties, so that no chat is skipped or repeated between pages. */
function compareNewestFirst(a: ChatSummary, b: ChatSummary): number {
  const timeDifference = b.updatedAt - a.updatedAt;
  if (timeDifference) return timeDifference;
  if (a.id < b.id) return 1;
  if (a.id > b.id) return -1;
  return 0;
}
