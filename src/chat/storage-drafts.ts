import { DraftDatabase } from "../persistence/draft-database.ts";
import { getLocalDatabase } from "../persistence/outbox.ts";
import { watchPage } from "../persistence/page-events.ts";
import { getScope, getStorageIdentity } from "../persistence/scope.ts";
import { getExtras } from "../persistence/strategy.ts";
import { TabChannel } from "../persistence/tab-channel.ts";
import { createChangeNotice, type ChatStorage } from "../persistence/types.ts";
import { listLegacyDrafts, removeLegacyDraft } from "./legacy-drafts.ts";
import { SavedDraft, type DraftContext } from "./saved-draft.ts";

/** All the drafts of one storage in this page. It tells them of deletions, of other tabs and of changes of user. */
export class StorageDrafts {
  readonly #drafts = new Map<string, SavedDraft>();
  readonly #context: DraftContext;
  #confirmed: string | undefined;
  #composerCount = 0;

  constructor(storage: ChatStorage) {
    const { name } = storage;
    const scope = getScope(storage);
    const connection = scope.localName === undefined ? getExtras(storage).database : getLocalDatabase();
    const isStored = connection !== undefined && name !== undefined;
    const channel = new TabChannel(isStored ? `octet-chat:drafts:${name}` : undefined);
    this.#context = {
      scope,
      database: isStored ? new DraftDatabase(connection, name, () => this.#forgetAll()) : undefined,
      legacyName: storage.record ? undefined : name,
      notifyOtherTabs: (chatId) => channel.emitToOtherTabs(createChangeNotice(chatId)),
    };
    // 0.2.0 did not record which of a server's users wrote a draft, so nobody may see it.
    if (storage.record && name !== undefined) removeLegacyDrafts(name);

    storage.subscribe?.((change) => {
      if ("deleted" in change) this.#deleteDraft(change.id);
    });
    scope.subscribe(() => this.#handleScopeChange());
    this.#handleScopeChange();
    if (!isStored) return;
    channel.subscribe(({ id }) => this.#drafts.get(id)?.refresh());
    // A page that is frozen or in the back-forward cache misses the messages of other tabs.
    watchPage({ onActive: () => this.#drafts.forEach((draft) => draft.refresh()) });
  }

  get(chatId: string): SavedDraft {
    const draft = this.#drafts.get(chatId) ?? new SavedDraft(chatId, this.#context);
    this.#drafts.set(chatId, draft);
    return draft;
  }

  /** Records that a chat's composer is showing. Returns the function to call when it no longer is. */
  retain(chatId: string): () => void {
    this.#composerCount++;
    this.get(chatId).reopen();
    return () => {
      this.#composerCount--;
      // Wait for a microtask, because a component that only remounts or switches chats retains a draft again at once.
      queueMicrotask(() => {
        if (this.#composerCount === 0) this.#drafts.forEach((draft) => draft.hideUnconfirmed());
      });
    };
  }

  async listChatIds(): Promise<string[]> {
    const { scope, database, legacyName } = this.#context;
    const { confirmed } = scope;
    if (confirmed === undefined) return [];
    const records = (await database?.read(confirmed)) ?? [];
    if (confirmed !== scope.confirmed) return [];

    const found = records.filter(({ text, files, messageId }) => messageId === undefined && hasContent(text, files));
    const entries = found.map(({ chatId, time }) => ({ chatId, time }));
    for (const [chatId, savedDraft] of this.#drafts) {
      const current = savedDraft.getConfirmed();
      if (current && hasContent(current.draft.text, current.draft.attachments)) {
        entries.push({ chatId, time: current.time });
      }
    }
    const chatIds = entries.sort((a, b) => b.time - a.time).map(({ chatId }) => chatId);
    return [...new Set([...chatIds, ...(legacyName === undefined ? [] : listLegacyDrafts(legacyName))])];
  }

  #handleScopeChange(): void {
    const { confirmed } = this.#context.scope;
    if (confirmed === this.#confirmed) return;
    this.#confirmed = confirmed;
    for (const draft of this.#drafts.values()) draft.showConfirmedUser();
    if (confirmed) void this.#discardWrongGuesses(confirmed);
  }

  /** Deletes what was kept for other users on the guess that they were signed in. `confirmed` may have typed it. */
  async #discardWrongGuesses(confirmed: string): Promise<void> {
    const { database } = this.#context;
    for (const { scope, chatId, id, isUnconfirmed } of (await database?.read()) ?? []) {
      if (isUnconfirmed && scope !== confirmed) await database?.prune({ scope, chatId }, (record) => record.id === id);
    }
  }

  #deleteDraft(chatId: string): void {
    const { database, legacyName } = this.#context;
    const scope = this.#context.scope.lastKnown;
    const deletionTime = Date.now();
    this.#drafts.get(chatId)?.reset(scope);
    if (legacyName !== undefined) removeLegacyDraft(legacyName, chatId);
    // The user may go on typing under the same id.
    if (scope !== undefined) void database?.prune({ scope, chatId }, ({ time }) => time <= deletionTime);
  }

  #forgetAll(): void {
    const { legacyName } = this.#context;
    for (const draft of this.#drafts.values()) draft.reset();
    if (legacyName !== undefined) removeLegacyDrafts(legacyName);
  }
}

function hasContent(text: string, files: unknown[]): boolean {
  return text.trim() !== "" || files.length > 0;
}

function removeLegacyDrafts(storageName: string): void {
  for (const chatId of listLegacyDrafts(storageName)) removeLegacyDraft(storageName, chatId);
}

const draftsByStorage = new WeakMap<object, StorageDrafts>();

/** Only call this in a browser. On a server, the drafts would be shared between requests. */
export function getStorageDrafts(storage: ChatStorage): StorageDrafts {
  const identity = getStorageIdentity(storage);
  const drafts = draftsByStorage.get(identity) ?? new StorageDrafts(storage);
  draftsByStorage.set(identity, drafts);
  return drafts;
}
