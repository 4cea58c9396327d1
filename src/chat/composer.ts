import type { FilePart } from "../message/types.ts";
import { toAIStreamError, type AIStreamError } from "../protocol/error.ts";
import { tryParse } from "../utils/json.ts";
import { chatInternals } from "./store.ts";
import type { AttachmentOptions, ChatStore } from "./types.ts";
import { toFilePart } from "./files/to-file-part.ts";
import { createListeners } from "../utils/listeners.ts";
import type { ChatStorage } from "../persistence/types.ts";

/** A file in the composer. It has `part` once it is read, or `error` if it was refused. */
export type Attachment = { key: number; name: string; part?: FilePart; error?: AIStreamError };

export type Draft = { text: string; attachments: Attachment[] };

/** What the user has typed and attached in one chat, and not sent. */
export type DraftStore = {
  getSnapshot: () => Draft;
  subscribe: (listener: () => void) => () => void;
  setText: (text: string) => void;
  attach(files: Iterable<File | FilePart>, options: AttachmentOptions): void;
  remove: (key: number) => void;
  clear(): void;
  /** Sends it, once its files are read. */
  submit(to: ChatStore): void;
};

export const EMPTY_DRAFT: Draft = { text: "", attachments: [] };

// Files over this would not fit in sessionStorage, and would be slow to write on each key.
const MOST_KEPT_CHARACTERS = 200_000;

/** sessionStorage lasts through a reload, and leaves nothing behind for the next user of the browser. */
function keep(key: string, draft?: Draft): Draft {
  try {
    const small = draft?.attachments.filter(({ part }) => part && part.url.length < MOST_KEPT_CHARACTERS);
    if (draft?.text || small?.length) sessionStorage.setItem(key, JSON.stringify({ ...draft, attachments: small }));
    else if (draft) sessionStorage.removeItem(key);
    const kept = draft ?? (tryParse(sessionStorage.getItem(key)!) as Draft | null);
    return typeof kept?.text === "string" && Array.isArray(kept.attachments) ? kept : EMPTY_DRAFT;
  } catch {
    // It is absent, forbidden or full. The draft lasts as long as the page.
    return EMPTY_DRAFT;
  }
}

export function createDraftStore(keptAs?: string): DraftStore {
  const listeners = createListeners();
  let draft = keptAs ? keep(keptAs) : EMPTY_DRAFT;
  let nextKey = (draft.attachments.at(-1)?.key ?? 0) + 1;
  let sendsTo: ChatStore | undefined;

  function change(changes: Partial<Draft>) {
    const { text, attachments } = (draft = { ...draft, ...changes });
    const to = sendsTo;
    if (to && attachments.every(({ part, error }) => part ?? error)) {
      sendsTo = undefined;
      const files = attachments.flatMap(({ part }) => part ?? []);
      if (text.trim() || files.length) {
        draft = EMPTY_DRAFT;
        void to.sendMessage({ text, files });
      }
    }
    if (keptAs) keep(keptAs, draft);
    listeners.emit();
  }

  function settle(key: number, outcome: Partial<Attachment>) {
    // The message must not go without a file that the user meant it to have.
    if (outcome.error) sendsTo = undefined;
    change({ attachments: draft.attachments.map((one) => (one.key === key ? { ...one, ...outcome } : one)) });
  }

  return {
    getSnapshot: () => draft,
    subscribe: listeners.subscribe,
    clear: () => change(EMPTY_DRAFT),
    setText: (text) => change({ text }),
    remove: (key) => change({ attachments: draft.attachments.filter((one) => one.key !== key) }),
    attach(files, options) {
      for (const file of files) {
        const key = nextKey++;
        change({ attachments: [...draft.attachments, { key, name: file.name ?? "" }] });
        toFilePart(file, options).then(
          (part) => settle(key, { part }),
          (thrown: unknown) => settle(key, { error: toAIStreamError(thrown, "bad_request") }),
        );
      }
    },
    submit(to) {
      sendsTo = to;
      change({});
    },
  };
}

const ofChats = new WeakMap<ChatStore, DraftStore>();
// A saved chat's store comes and goes, and its draft stays.
const ofStorages = new WeakMap<ChatStorage, Map<string, ReturnType<typeof createDraftStore>>>();

const keyPrefixOf = ({ name }: ChatStorage) => JSON.stringify(["octet-chat draft", 1, name]);

/** A chat in which this tab left a draft before it was reloaded. It may be a new one, which no list shows. */
export function findChatWithDraft(storage: ChatStorage): string | undefined {
  const prefix = keyPrefixOf(storage);
  try {
    return Object.keys(sessionStorage)
      .find((key) => key.startsWith(prefix))
      ?.slice(prefix.length);
  } catch {
    return undefined;
  }
}

function savedDraft(storage: ChatStorage, id: string): DraftStore {
  let drafts = ofStorages.get(storage);
  if (!drafts) {
    ofStorages.set(storage, (drafts = new Map()));
    storage.subscribe?.((report) => "deleted" in report && drafts!.get(report.id)?.clear());
  }
  // With no name, nothing tells one user's storage from another's after a reload.
  if (!drafts.has(id)) drafts.set(id, createDraftStore(storage.name && keyPrefixOf(storage) + id));
  return drafts.get(id)!;
}

export function getDraftStore(chat: ChatStore): DraftStore {
  const { storage, id = "default" } = chatInternals.get(chat)?.getOptions() ?? {};
  if (!ofChats.has(chat))
    ofChats.set(chat, storage && typeof window !== "undefined" ? savedDraft(storage, id) : createDraftStore());
  return ofChats.get(chat)!;
}
