import { getDefaultTitle } from "../message/saved.ts";
import { raceTimeout, TIMED_OUT } from "../utils/timeout.ts";
import { listOutboxChats, readOutbox, type OutboxAddress } from "./outbox.ts";
import { getScope } from "./scope.ts";
import type { ChatStorage, ChatSummary } from "./types.ts";

/** A browser's IndexedDB can hang, and must not hold up the stored chats. */
const OUTBOX_TIMEOUT_MS = 1000;

async function summarise(address: OutboxAddress): Promise<ChatSummary[]> {
  for (const { operation, time } of (await readOutbox(address)) ?? []) {
    // An operation has a generation if its chat was already stored when it was made.
    if (operation.type !== "send" || operation.generation !== undefined) continue;
    return [{ id: address.chatId, title: getDefaultTitle(operation.message), updatedAt: Math.floor(time) }];
  }
  return [];
}

async function readUnsentChats(name: string, scope: string): Promise<ChatSummary[]> {
  const chatIds = await listOutboxChats(name, scope);
  const summaries = await Promise.all(chatIds.map((chatId) => summarise({ name, scope, chatId })));
  return summaries.flat().sort((a, b) => b.updatedAt - a.updatedAt);
}

/**
 * Lists the signed-in user's new chats whose messages are only in the outbox, newest first. The storage does not know
 * them yet, so without this the user could not return to one. Never rejects.
 */
export async function listUnsentChats(storage: ChatStorage): Promise<ChatSummary[]> {
  const scope = getScope(storage);
  const { localName, confirmed: user } = scope;
  if (localName === undefined || user === undefined) return [];
  const chats = await raceTimeout(readUnsentChats(localName, user), OUTBOX_TIMEOUT_MS);
  return chats !== TIMED_OUT && scope.confirmed === user ? chats : [];
}
