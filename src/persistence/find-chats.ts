import { getSearchWords, matchesSearch } from "../message/search.ts";
import { createRandomId } from "../utils/random-id.ts";
import { getStorageIdentity } from "./scope.ts";
import type { ChatQuery, ChatStorage, ChatSummary } from "./types.ts";

/** Whether each storage ignores `search`, once that has been tested. */
const ignoresSearchByStorage = new WeakMap<object, boolean>();

/** Tests a storage by searching for random text, which only one that ignores the search can find. */
async function ignoresSearch(storage: ChatStorage): Promise<boolean> {
  const identity = getStorageIdentity(storage);
  const cached = ignoresSearchByStorage.get(identity);
  if (cached !== undefined) return cached;
  const found = await storage.list({ search: createRandomId(), limit: 1 });
  const isIgnored = found.length > 0;
  ignoresSearchByStorage.set(identity, isIgnored);
  return isIgnored;
}

/** Returns the chats whose titles match a search. */
export function filterByTitle(chats: ChatSummary[], search: string | undefined): ChatSummary[] {
  const words = getSearchWords(search);
  return chats.filter(({ title }) => matchesSearch(words, title));
}

/** Lists the chats that match a query. A custom storage may ignore `search`, and its chats are then matched by title. */
export async function findChats(storage: ChatStorage, { search, ...page }: ChatQuery): Promise<ChatSummary[]> {
  if (!search?.trim()) return storage.list(page);
  const chats = await storage.list({ ...page, search });
  const titleMatches = filterByTitle(chats, search);
  if (titleMatches.length === chats.length) return chats;
  // The other chats either match by their text, or were never filtered.
  return (await ignoresSearch(storage)) ? titleMatches : chats;
}
