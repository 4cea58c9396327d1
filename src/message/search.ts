// Searching and paging the list of chats. Every storage uses these functions, so that all give the same results.
import { truncateText } from "../utils/truncate-text.ts";
import type { ChatQuery, ChatSummary, SavedMessage } from "./saved.ts";
import { getSearchText, normalizeForSearch } from "./search-text.ts";
import type { Part } from "./types.ts";

/** The longest query, and so the longest word that a search can look for. */
export const MAX_SEARCH_LENGTH = 200;
const MAX_SEARCH_WORDS = 12;

// A search runs again with each key that the user types.
const partTexts = new WeakMap<Part, string>();

/** Splits what the user typed into words. Of too many, it keeps the longest, which narrow the search most. */
export function splitQuery(search = ""): string[] {
  const words = new Set(truncateText(search.trim(), MAX_SEARCH_LENGTH).match(/\S+/g));
  return [...words].sort((a, b) => b.length - a.length).slice(0, MAX_SEARCH_WORDS);
}

/** Returns the normalised words to search for. */
export function getSearchWords(search?: string): string[] {
  return splitQuery(search).map(normalizeSearchWord);
}

export function normalizeSearchWord(word: string): string {
  return truncateText(normalizeForSearch(word), MAX_SEARCH_LENGTH);
}

/** Whether each of `words`, from `getSearchWords`, is somewhere in a chat's title or messages. No words match all. */
export function matchesSearch(words: string[], title: string, messages: Iterable<SavedMessage> = []): boolean {
  if (words.length === 0) return true;
  const titleText = normalizeForSearch(title);
  let missing = words.filter((word) => !titleText.includes(word));
  for (const saved of messages) {
    if (missing.length === 0) break;
    const text = getSavedSearchText(saved);
    missing = missing.filter((word) => !text.includes(word));
  }
  return missing.length === 0;
}

function getSavedSearchText(saved: SavedMessage): string {
  try {
    return getSearchText(saved.message.parts.filter(Boolean), partTexts);
  } catch {
    // A corrupt record can have any shape, and must not break the search of other chats.
    return "";
  }
}

/** Returns up to `limit` chats that come after `after`, newest first, with only the fields of a summary. */
export function paginateChats(chats: ChatSummary[], { after, limit }: ChatQuery = {}): ChatSummary[] {
  return chats
    .filter((chat) => !after || compareNewestFirst(after, chat) < 0)
    .sort(compareNewestFirst)
    .slice(0, limit)
    .map(({ id, title, updatedAt, running }) => ({ id, title, updatedAt, ...(running && { running }) }));
}

/** The id breaks ties, so that no chat is skipped or repeated between pages. */
function compareNewestFirst(a: ChatSummary, b: ChatSummary): number {
  const timeDifference = b.updatedAt - a.updatedAt;
  if (timeDifference) return timeDifference;
  if (a.id < b.id) return 1;
  if (a.id > b.id) return -1;
  return 0;
}
