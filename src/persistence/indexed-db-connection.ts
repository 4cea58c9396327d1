// A connection to an IndexedDB database with one object store. It opens when it is needed, and gives way to other pages,
// to the back-forward cache and to `deleteDatabase`.

const STORE = "chats";

export type Connection = {
  /** Runs `work` in one transaction. If the database has been deleted, it returns undefined and does not recreate it. */
  read<Result>(work: (store: IDBObjectStore) => Promise<Result>): Promise<Result | undefined>;
  /** Runs `work` in one transaction, and resolves when that has committed. */
  write<Result>(work: (store: IDBObjectStore) => Result | Promise<Result>): Promise<Result>;
  /** Writes with no callback in between, so that it commits even though the page is closing. Other writes are aborted. */
  writeBeforeLeaving(work: (store: IDBObjectStore) => void): Promise<void>;
};

export function getResult<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });
}

/** Selects the array keys that begin with `prefix`. An array sorts after every string, which makes it the upper bound. */
export function getKeyRange(...prefix: string[]): IDBKeyRange {
  return IDBKeyRange.bound(prefix, [...prefix, []]);
}

/** `onDeleted` is called when any page deletes the database. */
export function connect(name: string, onDeleted: () => void): Connection {
  return new LazyConnection(name, onDeleted);
}

/** Opens a database. If it does not exist, it is created only with `shouldCreate`. */
async function openDatabase(name: string, shouldCreate: boolean): Promise<IDBDatabase | undefined> {
  const request = indexedDB.open(name);
  let isMissing = false;
  request.addEventListener("upgradeneeded", () => {
    if (shouldCreate) {
      request.result.createObjectStore(STORE);
    } else {
      isMissing = true;
      request.transaction?.abort();
    }
  });
  // Otherwise Firefox reports the abort as an uncaught error.
  request.addEventListener("error", (event) => event.preventDefault());
  const database = await getResult(request).catch((error: unknown) => (isMissing ? undefined : Promise.reject(error)));
  if (!database || hasOurStore(database)) return database;
  database.close();
  throw new Error(`The IndexedDB database "${name}" belongs to other code. Give indexedDBStorage() another name.`);
}

function hasOurStore(database: IDBDatabase): boolean {
  return database.objectStoreNames.contains(STORE) && database.transaction(STORE).objectStore(STORE).keyPath === null;
}

function abortIfPossible(transaction: IDBTransaction): void {
  try {
    transaction.abort();
  } catch {
    // It has already begun to commit.
  }
}

class LazyConnection implements Connection {
  readonly #name: string;
  readonly #onDeleted: () => void;
  readonly #activeTransactions = new Set<IDBTransaction>();
  #database: IDBDatabase | undefined;
  #wasDeleted = false;
  /** Attempts to open run one after another, which also keeps transactions in the order in which they were asked for. */
  #opening: Promise<unknown> = Promise.resolve();

  constructor(name: string, onDeleted: () => void) {
    this.#name = name;
    this.#onDeleted = onDeleted;
  }

  async read<Result>(work: (store: IDBObjectStore) => Promise<Result>): Promise<Result | undefined> {
    await this.#openInTurn(() => !this.#wasDeleted);
    return this.#database && this.#run("readonly", work);
  }

  async write<Result>(work: (store: IDBObjectStore) => Result | Promise<Result>): Promise<Result> {
    await this.#openInTurn(() => true);
    return this.#run("readwrite", work);
  }

  async writeBeforeLeaving(work: (store: IDBObjectStore) => void): Promise<void> {
    if (!this.#database) return this.write(work).finally(this.#close);
    this.#activeTransactions.forEach(abortIfPossible);
    const { transaction, committed } = this.#begin("readwrite");
    work(transaction.objectStore(STORE));
    transaction.commit?.();
    this.#activeTransactions.delete(transaction);
    return committed;
  }

  #openInTurn(shouldCreate: () => boolean): Promise<unknown> {
    const open = () => this.#open(shouldCreate());
    this.#opening = this.#opening.then(open, open);
    return this.#opening;
  }

  async #open(shouldCreate: boolean): Promise<void> {
    if (this.#database) return;
    this.#database = await openDatabase(this.#name, shouldCreate);
    if (!this.#database) return;
    globalThis.addEventListener?.("pagehide", this.#close);
    this.#database.addEventListener("close", this.#close);
    this.#database.addEventListener("versionchange", ({ newVersion }) => {
      this.#close();
      this.#wasDeleted = newVersion === null;
      if (this.#wasDeleted) this.#onDeleted();
    });
  }

  /** A page in the back-forward cache runs no callbacks, so a transaction that it left open would block other pages. */
  readonly #close = (): void => {
    this.#activeTransactions.forEach(abortIfPossible);
    this.#database?.close();
    this.#database = undefined;
    globalThis.removeEventListener?.("pagehide", this.#close);
  };

  #begin(mode: IDBTransactionMode): { transaction: IDBTransaction; committed: Promise<void> } {
    try {
      if (!this.#database) throw new Error("The database was closed.");
      const transaction = this.#database.transaction(STORE, mode);
      this.#activeTransactions.add(transaction);
      const committed = new Promise<void>((resolve, reject) => {
        transaction.addEventListener("complete", () => resolve());
        transaction.addEventListener("abort", () => reject(transaction.error ?? new Error("The write was aborted.")));
      });
      return { transaction, committed: committed.finally(() => this.#activeTransactions.delete(transaction)) };
    } catch (error) {
      // Safari loses connections without saying so. The next call opens a new one.
      this.#close();
      throw error;
    }
  }

  async #run<Result>(
    mode: IDBTransactionMode,
    work: (store: IDBObjectStore) => Result | Promise<Result>,
  ): Promise<Result> {
    const { transaction, committed } = this.#begin(mode);
    const runWork = async () => work(transaction.objectStore(STORE));
    const working = runWork();
    // A change is stored whole or not at all.
    working.catch(() => abortIfPossible(transaction));
    const [result] = await Promise.all([working, committed]);
    return result;
  }
}
