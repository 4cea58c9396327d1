import type { DraftAddress, DraftDatabase, DraftRecord } from "../persistence/draft-database.ts";
import { EMPTY_DRAFT, isEmptyDraft, mergeDrafts, mergeIntoLoaded, type Draft } from "./draft.ts";
import {
  getFileId,
  getTabId,
  isContinuation,
  isEmptyRecord,
  selectRecordsToOpen,
  toDraft,
  toRecord,
} from "./draft-records.ts";
import { getReadyFiles } from "./draft-store.ts";

/** A draft that was sent, and whose record stays until the message is safe. */
export type SentDraft = {
  recordId: string;
  messageId: string;
  /** Present if another page sent it, which may have closed before the message was safe. */
  restored?: Draft;
};

export type DraftSaverOptions = {
  database: DraftDatabase;
  address: DraftAddress;
  /** Whether `address` has only the last known user, who may not be the one who is typing. */
  isUnconfirmed: boolean;
  /** Called when reading the database has changed `draft` or `sent`. */
  onRead: () => void;
  /** Called after each write, to tell other tabs. */
  onWritten: () => void;
};

/**
 * Holds one user's draft of one chat, and mirrors it in IndexedDB. Every change is written at once, without reading
 * first, so that the last key press survives a reload. Without options, it holds the draft in memory only.
 */
export class DraftSaver {
  draft: Draft = EMPTY_DRAFT;
  /** When the draft last changed in this page. */
  time = 0;
  readonly sent: Set<SentDraft> = new Set();

  readonly #options: DraftSaverOptions | undefined;
  /** The record that holds `draft`. */
  #record: DraftRecord | undefined;
  /** The last record that is known to have been stored. */
  #storedRecord: DraftRecord | undefined;
  /** The records to delete with the next write. They stay here until one has succeeded. */
  readonly #replacedIds = new Set<string>();
  #storedFileIds = new Set<string>();
  #isLoading = false;
  /** Counts the calls of `reset`, after which a read that was under way must be ignored. */
  #resetCount = 0;

  constructor(options?: DraftSaverOptions) {
    this.#options = options;
  }

  /** Returns whether the draft was stored. */
  save(draft: Draft): Promise<boolean> {
    this.draft = draft;
    this.time = Date.now();
    // A draft that the user has emptied leaves an empty record, by which another tab knows that it was not sent.
    const needsRecord = !isEmptyDraft(draft) || this.#record !== undefined;
    return this.#replaceRecord(needsRecord ? toRecord(draft, this.#record?.draftId) : undefined);
  }

  /** Marks the stored draft as sent, and starts a new one with `remaining`. */
  markSent(messageId: string, remaining: Draft): void {
    const sentRecord = { ...toRecord({ ...this.draft, edits: [] }), messageId };
    if (this.#options) this.sent.add({ recordId: sentRecord.id, messageId });
    this.draft = remaining;
    void this.#replaceRecord(isEmptyDraft(remaining) ? undefined : toRecord(remaining), [sentRecord]);
  }

  /** Deletes the record of a sent draft. If its message was lost, pass `lost` to put that back in the same write. */
  releaseSent(sent: SentDraft, lost?: Draft): void {
    this.sent.delete(sent);
    const options = this.#options;
    if (!options) return;
    if (lost) {
      this.#replacedIds.add(sent.recordId);
      void this.save(mergeDrafts(lost, this.draft));
    } else {
      void options.database.write(options.address, [], [sent.recordId]);
      void options.database.prune(options.address);
    }
  }

  /** Takes over what was typed before the server had confirmed the user. */
  absorb(other: DraftSaver): void {
    if (other.#record) this.#replacedIds.add(other.#record.id);
    for (const sent of other.sent) this.sent.add(sent);
    if (other.#record || !isEmptyDraft(other.draft)) void this.save(mergeIntoLoaded(this.draft, other.draft));
  }

  /** Forgets the draft without writing, for when its records are being deleted. */
  reset(): void {
    this.#resetCount++;
    this.sent.clear();
    this.#replacedIds.clear();
    this.#show(EMPTY_DRAFT, undefined);
  }

  /** Opens the stored draft, if there is one. What is typed in the meantime goes after it. */
  async load(): Promise<void> {
    const options = this.#options;
    if (!options || this.#isLoading) return;
    const { database, address } = options;
    const resetCount = this.#resetCount;
    this.#isLoading = true;
    const all = (await database.read(address.scope, address.chatId)) ?? [];
    // What this page has written itself is already in `draft` or `sent`.
    const ownIds = new Set([this.#record?.id, ...this.#replacedIds, ...[...this.sent].map(({ recordId }) => recordId)]);
    const records = all.filter(({ id }) => !ownIds.has(id));
    const opened = selectRecordsToOpen(records);
    const drafts = await Promise.all(opened.map((record) => toDraft(database, address, record)));
    const sentDrafts: SentDraft[] = [];
    for (const record of records) {
      const { id: recordId, messageId } = record;
      if (messageId === undefined) continue;
      sentDrafts.push({ recordId, messageId, restored: await toDraft(database, address, record) });
    }
    this.#isLoading = false;
    if (resetCount !== this.#resetCount) return;

    for (const sent of sentDrafts) this.sent.add(sent);
    this.#open(opened, drafts.reduce(mergeDrafts, EMPTY_DRAFT));
    const emptyIds = new Set(records.filter(isEmptyRecord).map(({ id }) => id));
    void database.prune(address, ({ id }) => emptyIds.has(id));
    options.onRead();
  }

  #open(records: DraftRecord[], loaded: Draft): void {
    const [first] = records;
    if (!first) return;
    if (records.length === 1 && !first.isUnconfirmed && !this.#record) {
      this.#show(loaded, first);
      return;
    }
    for (const { id } of records) this.#replacedIds.add(id);
    if (this.#record) this.#replacedIds.add(this.#record.id);
    // Continuing the first record's draft tells a tab that shows it what has become of it.
    this.#record = first;
    void this.save(mergeIntoLoaded(loaded, this.draft));
  }

  /** Catches up with another tab that has continued, rewritten or sent the draft that this one shows. */
  async refresh(): Promise<void> {
    const options = this.#options;
    const record = this.#record;
    if (!options || !record || record !== this.#storedRecord) return;
    const { database, address } = options;
    const records = await database.read(address.scope, address.chatId);
    if (!records || records.some(({ id }) => id === record.id)) return;
    const next = records.find(({ draftId }) => draftId === record.draftId);
    const draft = next ? await toDraft(database, address, next, this.draft.attachments) : EMPTY_DRAFT;
    if (record !== this.#record) return;

    if (next && record.tabId === getTabId() && !isContinuation(record, next)) {
      // The other tab has removed something that was entered here. From now on, each has a draft of its own.
      this.#show(this.draft, undefined);
      void this.save(this.draft);
    } else {
      this.#show(draft, next);
      options.onRead();
    }
  }

  #show(draft: Draft, record: DraftRecord | undefined): void {
    this.draft = draft;
    this.#record = record;
    this.#storedRecord = record;
    this.#storedFileIds = new Set(record && getReadyFiles(draft).map(getFileId));
  }

  async #replaceRecord(record: DraftRecord | undefined, others: DraftRecord[] = []): Promise<boolean> {
    if (!this.#options) return false;
    const { database, address, isUnconfirmed, onWritten } = this.#options;
    if (this.#record) this.#replacedIds.add(this.#record.id);
    this.#record = record;
    const deletedIds = [...this.#replacedIds];
    const records = (record ? [record, ...others] : others).map((fields) => ({ ...fields, isUnconfirmed }));
    if (records.length === 0 && deletedIds.length === 0) return true;

    // The record goes first, because a file that no record has may be pruned at any time.
    const writing = database.write(address, records, deletedIds);
    this.#saveFiles(database, address);
    if (!(await writing)) return false;
    for (const id of deletedIds) this.#replacedIds.delete(id);
    if (record === this.#record) this.#storedRecord = record;
    onWritten();
    return true;
  }

  #saveFiles(database: DraftDatabase, address: DraftAddress): void {
    const files = new Map(getReadyFiles(this.draft).map((part) => [getFileId(part), part]));
    for (const [fileId, part] of files) {
      if (!this.#storedFileIds.has(fileId)) void database.writeFile(address, fileId, part);
    }
    if ([...this.#storedFileIds].some((fileId) => !files.has(fileId))) void database.prune(address);
    this.#storedFileIds = new Set(files.keys());
  }
}
