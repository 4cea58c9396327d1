// Keeps drafts in IndexedDB. A record is never changed: each save adds one with a new id and deletes the one before it,
// so two tabs cannot overwrite each other. Files have records of their own, so that a key press does not write them again.
// The keys are ["draft", name, scope, chatId, id] and ["draft file", name, scope, chatId, fileId].
// No method rejects: where IndexedDB is missing, forbidden or full, a draft lasts as long as the page.
import type { FilePart } from "../message/types.ts";
import { getKeyRange, getResult, type Connection } from "./indexed-db-connection.ts";

const DRAFT_VERSION = 1;

/** `scope` identifies the user whose draft it is. */
export type DraftAddress = { scope: string; chatId: string };

export type DraftRecord = {
  id: string;
  /** The same in every record of one draft, from its first key press until it is sent. */
  draftId: string;
  /** The tab that wrote the record. */
  tabId: string;
  time: number;
  text: string;
  /** A file that was still being read has no `fileId`. */
  files: { name: string; fileId?: string | undefined }[];
  edits: { messageId: string; text: string; removedFiles: number[] }[];
  /** It was written before the server had confirmed who is signed in, and is kept for the last known user. */
  isUnconfirmed?: boolean;
  /** The draft was sent as this message. The record stays until the message is in the outbox or in storage. */
  messageId?: string;
};

export type StoredDraft = DraftRecord & DraftAddress & { version: number };

type StoredFile = { version: number; part: FilePart };

/** Records of a newer version are left for the tab that runs it. */
function isReadable(record: Partial<StoredDraft> | null): record is StoredDraft {
  if (record?.version !== DRAFT_VERSION) return false;
  return typeof record.text === "string" && Array.isArray(record.files) && Array.isArray(record.edits);
}

/** The drafts of one storage. */
export class DraftDatabase {
  readonly #connection: Connection;
  readonly #name: string;
  readonly #onDeleted: () => void;

  /** `onDeleted` is called when any page deletes the database. */
  constructor(connection: Connection, name: string, onDeleted: () => void) {
    this.#connection = connection;
    this.#name = name;
    this.#onDeleted = onDeleted;
  }

  /** Returns the records of every user, of one user, or of one chat, newest first. Undefined if reading fails. */
  async read(...prefix: [scope?: string, chatId?: string]): Promise<StoredDraft[] | undefined> {
    const reading = this.#connection.read((store) => {
      this.#watchForDeletion(store);
      return getResult<StoredDraft[]>(store.getAll(getKeyRange("draft", this.#name, ...(prefix as string[]))));
    });
    return reading.then(
      (records = []) => records.filter(isReadable).sort((a, b) => b.time - a.time),
      () => undefined,
    );
  }

  async readFile(address: DraftAddress, fileId: string): Promise<FilePart | undefined> {
    const key = [...this.#getPrefix("draft file", address), fileId];
    const reading = this.#connection.read((store) => getResult<StoredFile | undefined>(store.get(key)));
    const file = await reading.catch(() => undefined);
    return file?.version === DRAFT_VERSION ? file.part : undefined;
  }

  /** Adds and deletes records in one transaction. Returns whether it was committed. */
  write(address: DraftAddress, records: DraftRecord[], deletedIds: string[]): Promise<boolean> {
    const prefix = this.#getPrefix("draft", address);
    return this.#commit((store) => {
      for (const id of deletedIds) store.delete([...prefix, id]);
      for (const record of records) {
        store.put({ ...record, ...address, version: DRAFT_VERSION } satisfies StoredDraft, [...prefix, record.id]);
      }
    });
  }

  /** Each file has its own transaction, so that a quota error on one does not roll back the others. */
  writeFile(address: DraftAddress, fileId: string, part: FilePart): Promise<boolean> {
    const key = [...this.#getPrefix("draft file", address), fileId];
    return this.#commit((store) => store.put({ version: DRAFT_VERSION, part } satisfies StoredFile, key));
  }

  /** Deletes a chat's records that match, and the files that no other record of the chat has. */
  async prune(address: DraftAddress, shouldDelete: (record: StoredDraft) => boolean = () => false): Promise<void> {
    const findKeys = (store: IDBObjectStore) => this.#findKeysToPrune(store, address, shouldDelete);
    try {
      // Read first, because a write would create a database that has been deleted.
      const keys = await this.#connection.read(findKeys);
      if (!keys?.length) return;
      await this.#connection.write(async (store) => {
        for (const key of await findKeys(store)) store.delete(key);
      });
    } catch {
      // Unused files are pruned again when the chat is next opened.
    }
  }

  async #findKeysToPrune(
    store: IDBObjectStore,
    address: DraftAddress,
    shouldDelete: (record: StoredDraft) => boolean,
  ): Promise<IDBValidKey[]> {
    const prefix = this.#getPrefix("draft", address);
    const [records, fileKeys] = await Promise.all([
      getResult<StoredDraft[]>(store.getAll(getKeyRange(...prefix))),
      getResult(store.getAllKeys(getKeyRange(...this.#getPrefix("draft file", address)))),
    ]);
    const readable = records.filter(isReadable);
    const recordKeys = readable.filter(shouldDelete).map(({ id }) => [...prefix, id]);
    // A record of another version may use any of the files.
    if (readable.length < records.length) return recordKeys;
    const usedFiles = readable.flatMap((record) => (shouldDelete(record) ? [] : record.files));
    const usedIds = new Set(usedFiles.map(({ fileId }) => fileId));
    return [...recordKeys, ...fileKeys.filter((key) => !usedIds.has((key as string[]).at(-1)))];
  }

  #commit(work: (store: IDBObjectStore) => void): Promise<boolean> {
    const writing = this.#connection.write((store) => {
      this.#watchForDeletion(store);
      work(store);
      // Committing at once lets the write finish even if the page closes in the same moment.
      store.transaction.commit?.();
    });
    return writing.then(
      () => true,
      () => false,
    );
  }

  #getPrefix(kind: "draft" | "draft file", { scope, chatId }: DraftAddress): string[] {
    return [kind, this.#name, scope, chatId];
  }

  /** The connection may have been opened again since the last call. Adding the same listener twice has no effect. */
  #watchForDeletion(store: IDBObjectStore): void {
    store.transaction.db.addEventListener("versionchange", this.#handleVersionChange);
  }

  readonly #handleVersionChange = ({ newVersion }: IDBVersionChangeEvent): void => {
    if (newVersion === null) this.#onDeleted();
  };
}
