import { matchesSearch, getSearchWords } from "../message/search.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { ChatQuery, ChatStorage, ChatSummary } from "./types.ts";

const searching = new WeakMap<ChatStorage, "done by the storage" | "ignored">();

/** The chats that a search finds. Where the storage ignores `search`, as one may, they are found by their titles. */
export async function findChats(storage: ChatStorage, query: ChatQuery): Promise<ChatSummary[]> {
  const chats = await storage.list(query);
  const needle = getSearchWords(query.search);
  const byTitle = chats.filter(({ title }) => matchesSearch(needle, title));
  // The others may match by their text. A storage that finds what nobody has written is not searching.
  if (byTitle.length < chats.length && !searching.has(storage)) {
    const found = await storage.list({ search: createRandomId(), limit: 1 });
    searching.set(storage, found.length ? "ignored" : "done by the storage");
  }
  return searching.get(storage) === "ignored" ? byTitle : chats;
}
