// The outbox keeps unsent operations in IndexedDB, so that they survive a reload or a closed tab. Every function here
// is best effort: where IndexedDB is missing, forbidden or full, the operations last as long as the page.
import type { Operation } from "../message/operations.ts";
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import { connect, getKeyRange, getResult, type Connection } from "./indexed-db-connection.ts";

/** The database of the outbox and of drafts. An app deletes it to clear both. */
const LOCAL_DATABASE_NAME = "octet-chat-outbox";
const OUTBOX_VERSION = 1;

/** Whose operations these are. Records have the key `["operation", name, scope, chatId, opId]`. */
export type OutboxAddress = { name: string; scope: string; chatId: string };

export type OutboxRecord = {
  operation: Operation;
  /** When it was made, in milliseconds. It rises strictly within a chat, and gives the order in which to send. */
  time: number;
  /** Set if it was rejected. It then stays until the user has taken its text back. */
  error?: AIStreamErrorJSON | undefined;
  /** It was made before the server had confirmed who is signed in, and is kept for the last known user. */
  isUnconfirmed?: boolean;
};

type StoredRecord = OutboxRecord & { version: number };

let connection: Connection | undefined;

export function getLocalDatabase(): Connection {
  connection ??= connect(LOCAL_DATABASE_NAME, () => {});
  return connection;
}

function toPrefix({ name, scope, chatId }: OutboxAddress): string[] {
  return ["operation", name, scope, chatId];
}

/** Writes and deletes records in one transaction. Never rejects. */
export async function updateOutbox(address: OutboxAddress, put: OutboxRecord[], deletedOpIds: string[]): Promise<void> {
  const prefix = toPrefix(address);
  const writing = getLocalDatabase().write((store) => {
    for (const opId of deletedOpIds) store.delete([...prefix, opId]);
    for (const record of put) {
      store.put({ ...record, version: OUTBOX_VERSION } satisfies StoredRecord, [...prefix, record.operation.opId]);
    }
    // Committing at once lets the write finish even if the page closes in the same moment.
    store.transaction.commit?.();
  });
  await writing.catch(() => {});
}

/** Returns a chat's records in order, or undefined if the outbox cannot be read. */
export async function readOutbox(address: OutboxAddress): Promise<OutboxRecord[] | undefined> {
  try {
    const range = getKeyRange(...toPrefix(address));
    const records = await getLocalDatabase().read((store) => getResult<StoredRecord[]>(store.getAll(range)));
    // Records of a newer version are left for the tab that runs it.
    const readable = (records ?? []).filter((record) => record?.version === OUTBOX_VERSION);
    return readable.map(({ version: _version, ...record }) => record).sort((a, b) => a.time - b.time);
  } catch {
    return undefined;
  }
}

/** Returns the ids of the chats in which a user has records. */
export async function listOutboxChats(name: string, scope: string): Promise<string[]> {
  try {
    const range = getKeyRange("operation", name, scope);
    const keys = await getLocalDatabase().read((store) => getResult(store.getAllKeys(range)));
    return [...new Set(keys?.flatMap((key) => (key as string[])[3] ?? []))];
  } catch {
    return [];
  }
}

/** Deletes the records of a chat. Never rejects. */
export async function clearOutbox(address: OutboxAddress): Promise<void> {
  const records = (await readOutbox(address)) ?? [];
  const opIds = records.map(({ operation }) => operation.opId);
  if (opIds.length > 0) await updateOutbox(address, [], opIds);
}

/**
 * Deletes the records that were kept for `scope` on the guess that they were still signed in. It is called when the
 * server confirms someone else, who may be the one who wrote them. Never rejects.
 */
export async function discardUnconfirmed(name: string, scope: string): Promise<void> {
  for (const chatId of await listOutboxChats(name, scope)) {
    const records = (await readOutbox({ name, scope, chatId })) ?? [];
    const opIds = records.flatMap(({ operation, isUnconfirmed }) => (isUnconfirmed ? operation.opId : []));
    if (opIds.length > 0) await updateOutbox({ name, scope, chatId }, [], opIds);
  }
}
