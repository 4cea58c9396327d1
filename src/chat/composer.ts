// The composer's draft: the text and files that the user has entered in a chat, and has not sent yet.
import type { FilePart } from "../message/types.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import { createListeners } from "../utils/listeners.ts";
import { toFilePart } from "./files/to-file-part.ts";
import { chatInternals } from "./store.ts";
import type { AttachmentOptions, ChatStore } from "./types.ts";

/** A file in the composer. It has `part` once it is read, or `error` if it was refused. */
export type Attachment = { key: number; name: string; part?: FilePart; error?: AIStreamError };

export type Draft = { text: string; attachments: Attachment[] };

/** A draft that components can subscribe to and change. */
export type DraftStore = {
  getSnapshot: () => Draft;
  subscribe: (listener: () => void) => () => void;
  setText: (text: string) => void;
  /** Adds files at once, and reads them in the background. */
  attach: (files: Iterable<File | FilePart>, options: AttachmentOptions) => void;
  /** Removes the attachment with this key. */
  remove: (key: number) => void;
  clear: () => void;
  /** Sends the draft to a chat, as soon as all its files are read. */
  submit: (chat: ChatStore) => void;
};

export const EMPTY_DRAFT: Draft = { text: "", attachments: [] };

// A longer data URL might not fit in sessionStorage, and would be slow to write on each key press.
const MAX_SAVED_URL_LENGTH = 200_000;

/** Drafts use sessionStorage because it survives a reload, and leaves nothing behind for the browser's next user. */
function saveDraft(storageKey: string, draft: Draft): void {
  const attachments = draft.attachments.filter(({ part }) => part && part.url.length < MAX_SAVED_URL_LENGTH);
  try {
    if (draft.text || attachments.length > 0) {
      sessionStorage.setItem(storageKey, JSON.stringify({ ...draft, attachments }));
    } else {
      sessionStorage.removeItem(storageKey);
    }
  } catch {
    // sessionStorage is missing, blocked or full. The draft then lasts only as long as the page.
  }
}

function loadDraft(storageKey: string): Draft {
  try {
    const json = sessionStorage.getItem(storageKey);
    if (json === null) return EMPTY_DRAFT;
    const saved = JSON.parse(json) as Draft | null;
    return typeof saved?.text === "string" && Array.isArray(saved.attachments) ? saved : EMPTY_DRAFT;
  } catch {
    // sessionStorage is missing or blocked, or holds something that is not JSON.
    return EMPTY_DRAFT;
  }
}

function isLoading({ part, error }: Attachment): boolean {
  return !part && !error;
}

/** Creates a draft. With `storageKey`, it is loaded from sessionStorage, and saved there after each change. */
export function createDraftStore(storageKey?: string): DraftStore {
  const listeners = createListeners();
  let draft = storageKey ? loadDraft(storageKey) : EMPTY_DRAFT;
  let lastKey = draft.attachments.at(-1)?.key ?? 0;
  /** Set from `submit` until the draft's files are read. */
  let pendingChat: ChatStore | undefined;

  function sendIfReady(): void {
    const chat = pendingChat;
    const { text, attachments } = draft;
    if (!chat || attachments.some(isLoading)) return;
    pendingChat = undefined;
    const files = attachments.flatMap(({ part }) => part ?? []);
    if (!text.trim() && files.length === 0) return;
    draft = EMPTY_DRAFT;
    void chat.sendMessage({ text, files });
  }

  function update(changes: Partial<Draft>): void {
    draft = { ...draft, ...changes };
    sendIfReady();
    if (storageKey) saveDraft(storageKey, draft);
    listeners.emit();
  }

  function finishReading(key: number, outcome: Pick<Attachment, "part" | "error">): void {
    // A waiting message must not be sent without a file that the user meant to include.
    if (outcome.error) pendingChat = undefined;
    const attachments = draft.attachments.map((attachment) =>
      attachment.key === key ? { ...attachment, ...outcome } : attachment,
    );
    update({ attachments });
  }

  return {
    getSnapshot: () => draft,
    subscribe: listeners.subscribe,
    setText: (text) => update({ text }),
    attach(files, options) {
      for (const file of files) {
        lastKey++;
        const key = lastKey;
        update({ attachments: [...draft.attachments, { key, name: file.name ?? "" }] });
        toFilePart(file, options).then(
          (part) => finishReading(key, { part }),
          (thrown: unknown) => finishReading(key, { error: toAIStreamError(thrown, "bad_request") }),
        );
      }
    },
    remove: (key) => update({ attachments: draft.attachments.filter((attachment) => attachment.key !== key) }),
    clear: () => update(EMPTY_DRAFT),
    submit(chat) {
      pendingChat = chat;
      update({});
    },
  };
}

/** The key of a draft in sessionStorage is this prefix and the chat's id. The 1 is the version of the format. */
function getKeyPrefix({ name }: ChatStorage): string {
  return JSON.stringify(["octet-chat draft", 1, name]);
}

/** Returns the id of a chat in which this tab left a draft before a reload. It may be a new chat that no list shows yet. */
export function findChatWithDraft(storage: ChatStorage): string | undefined {
  const prefix = getKeyPrefix(storage);
  try {
    const storageKey = Object.keys(sessionStorage).find((key) => key.startsWith(prefix));
    return storageKey?.slice(prefix.length);
  } catch {
    // sessionStorage is missing or blocked.
    return undefined;
  }
}

// A saved chat gets a new store each time it is opened, so its draft is cached by storage and chat id.
const draftsByStorage = new WeakMap<ChatStorage, Map<string, DraftStore>>();
const draftsByChat = new WeakMap<ChatStore, DraftStore>();

function getStorageDrafts(storage: ChatStorage): Map<string, DraftStore> {
  const cached = draftsByStorage.get(storage);
  if (cached) return cached;
  const drafts = new Map<string, DraftStore>();
  draftsByStorage.set(storage, drafts);
  storage.subscribe?.((change) => {
    if ("deleted" in change) drafts.get(change.id)?.clear();
  });
  return drafts;
}

function getSavedChatDraft(storage: ChatStorage, chatId: string): DraftStore {
  const drafts = getStorageDrafts(storage);
  let draft = drafts.get(chatId);
  if (!draft) {
    // After a reload, only its name tells one user's storage from another's. Without one, the draft stays in memory.
    draft = createDraftStore(storage.name ? getKeyPrefix(storage) + chatId : undefined);
    drafts.set(chatId, draft);
  }
  return draft;
}

/** Returns the draft that belongs to a chat, creating it on first use. */
export function getDraftStore(chat: ChatStore): DraftStore {
  let draft = draftsByChat.get(chat);
  if (!draft) {
    const { storage, id = "default" } = chatInternals.get(chat)?.getOptions() ?? {};
    // On a server, a draft that is cached by storage would be shared between requests.
    const isBrowser = typeof window !== "undefined";
    draft = storage && isBrowser ? getSavedChatDraft(storage, id) : createDraftStore();
    draftsByChat.set(chat, draft);
  }
  return draft;
}

/** Returns the ids of the chats in which the confirmed user has a draft, newest first. Never rejects. */
export async function listChatsWithDrafts(storage: ChatStorage): Promise<string[]> {
  const chatId = findChatWithDraft(storage);
  return chatId === undefined ? [] : [chatId];
}
