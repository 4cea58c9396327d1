const STORE = "chats";

export type Connection = {
  /** Runs `work` in one transaction. Gives nothing if the database was deleted, and does not bring it back. */
  read<Result>(work: (store: IDBObjectStore) => Promise<Result>): Promise<Result | undefined>;
  /** Runs `work` in one transaction, and resolves when that has landed. */
  write<Result>(work: (store: IDBObjectStore) => Result | Promise<Result>): Promise<Result>;
  /** Writes with no callback in between, so that it lands though the page is gone. Other writes are given up. */
  writeLast(work: (store: IDBObjectStore) => void): Promise<void>;
};

export function resultOf<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });
}

function isOurs(db: IDBDatabase): boolean {
  return db.objectStoreNames.contains(STORE) && db.transaction(STORE).objectStore(STORE).keyPath === null;
}

async function openDatabase(name: string, create: boolean): Promise<IDBDatabase | undefined> {
  const request = indexedDB.open(name);
  let isAbsent = false;
  request.addEventListener("upgradeneeded", () => {
    if (create) request.result.createObjectStore(STORE);
    else {
      isAbsent = true;
      request.transaction!.abort();
    }
  });
  // Or Firefox reports the abort as an uncaught error.
  request.addEventListener("error", (event) => event.preventDefault());
  const db = await resultOf(request).catch((error: unknown) => (isAbsent ? undefined : Promise.reject(error)));
  if (!db || isOurs(db)) return db;
  db.close();
  throw new Error(`The IndexedDB database "${name}" belongs to other code. Give indexedDBStorage() another name.`);
}

/** A connection that opens when it is needed, and gives way to any other page, to Back, and to `deleteDatabase`. */
export function connect(name: string, onDeleted: () => void): Connection {
  const active = new Set<IDBTransaction>();
  let db: IDBDatabase | undefined;
  let wasDeleted = false;
  let opening: Promise<unknown> = Promise.resolve();

  function abortActive() {
    for (const transaction of active) {
      try {
        transaction.abort();
      } catch {
        // It has begun to commit.
      }
    }
  }

  // A page that is kept for Back runs no callbacks, so its unfinished transaction would hold up every other page.
  function close() {
    abortActive();
    db?.close();
    db = undefined;
    globalThis.removeEventListener?.("pagehide", close);
  }

  async function open(create: boolean) {
    if (db) return;
    db = await openDatabase(name, create);
    if (!db) return;
    globalThis.addEventListener?.("pagehide", close);
    db.addEventListener("close", close);
    db.addEventListener("versionchange", ({ newVersion }) => {
      close();
      wasDeleted = newVersion === null;
      if (wasDeleted) onDeleted();
    });
  }

  function begin(mode: IDBTransactionMode) {
    try {
      const transaction = db!.transaction(STORE, mode);
      active.add(transaction);
      const landed = new Promise<void>((resolve, reject) => {
        transaction.addEventListener("complete", () => resolve());
        transaction.addEventListener("abort", () => reject(transaction.error ?? new Error("The write was given up.")));
      });
      return { transaction, landed: landed.finally(() => active.delete(transaction)) };
    } catch (error) {
      // Safari loses connections without saying so. The next try opens a new one.
      close();
      throw error;
    }
  }

  async function run<Result>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => Result | Promise<Result>) {
    const reopen = () => open(mode === "readwrite" || !wasDeleted);
    await (opening = opening.then(reopen, reopen));
    if (!db && mode === "readonly") return undefined;
    const { transaction, landed } = begin(mode);
    const result = (async () => work(transaction.objectStore(STORE)))();
    // All of a change lands, or none of it.
    result.catch(() => active.has(transaction) && transaction.abort()).catch(() => {});
    return (await Promise.all([result, landed]))[0];
  }

  return {
    read: (work) => run("readonly", work),
    write: (work) => run("readwrite", work) as Promise<never>,
    async writeLast(work) {
      if (!db) return run("readwrite", work).finally(close);
      abortActive();
      const { transaction, landed } = begin("readwrite");
      work(transaction.objectStore(STORE));
      transaction.commit?.();
      active.delete(transaction);
      return landed;
    },
  };
}
