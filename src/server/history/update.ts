import { FORMAT_VERSION } from "../../message/saved.ts";
import { withDeadline } from "../../utils/timeout.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { sleep } from "../../utils/sleep.ts";
import type { ChatHead, HistoryStore, StoredChat, StoredMessage } from "./store.ts";

/** Where one chat is. */
export type ChatPlace = { store: Pick<HistoryStore, "read" | "write">; owner: string; id: string };

/** A chat to work on. Replace its head or a message: what is changed in place is not written. */
export type OpenChat = { readonly exists: boolean; head: ChatHead; messages: Map<string, StoredMessage> };

type Reading = {
  /** The messages that the work needs. Default: all. */
  only?: string[];
  /** The chat as it was last seen, which saves a read unless somebody has written since. */
  seen?: StoredChat | undefined;
};

export const STORE_LIMIT_MS = 10_000;
const NEW_HEAD: Omit<ChatHead, "life"> = {
  version: FORMAT_VERSION,
  title: "",
  titledBy: "question",
  updatedAt: 0,
  leafId: null,
  claims: [],
};

export function checkVersion(chat: StoredChat): StoredChat {
  if (chat.head.version > FORMAT_VERSION) throw new Error("The chat was saved by a newer version of octet-chat.");
  return chat;
}

/**
 * Reads a chat, lets `work` change it, and writes the difference. If another write came in between, all is done again,
 * so `work` must do nothing else. This is the only way in which a chat is written, and it needs no transaction or lock.
 */
export async function updateChat<Result>(
  { store, owner, id }: ChatPlace,
  { only, seen }: Reading,
  work: (chat: OpenChat) => Result,
): Promise<{ result: Result; stored: StoredChat | undefined }> {
  const giveUpAt = Date.now() + STORE_LIMIT_MS;
  for (let tries = 0; ; tries++) {
    const found =
      (!tries && seen) ||
      (await withDeadline(STORE_LIMIT_MS, "The history's store", () => store.read(owner, id, only)));
    const before = new Map(found?.messages.map((message) => [message.message.id, message]));
    const head = found ? checkVersion(found).head : { ...NEW_HEAD, life: createRandomId() };
    const chat: OpenChat = { exists: !!found, head, messages: new Map(before) };
    const result = work(chat);

    const put = [...chat.messages].flatMap(([key, message]) =>
      message === before.get(key) ? [] : { message, before: before.get(key) },
    );
    const remove = [...before.keys()].filter((key) => !chat.messages.has(key));
    if (!put.length && !remove.length && (!found || chat.head === head)) return { result, stored: found };
    const change = { after: found?.stamp, stamp: createRandomId(), head: chat.head, put, remove };
    if (await withDeadline(STORE_LIMIT_MS, "The history's store", () => store.write(owner, id, change))) {
      return { result, stored: { stamp: change.stamp, head: chat.head, messages: [...chat.messages.values()] } };
    }
    if (Date.now() > giveUpAt) throw new Error("Too many are writing to this chat at once.");
    if (tries) await sleep(getBackoffMs(tries, 2, 100));
  }
}

export const chatDeleted = (): AIStreamError => createError("storage", "This chat has been deleted.", { status: 404 });
