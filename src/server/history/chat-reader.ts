// Reads a chat's rows from a database and parses them.
import { withDeadline } from "../../utils/timeout.ts";
import { joinChunks } from "./content.ts";
import type { DatabaseQuery, MessageFilter, MessageRow } from "./database.ts";
import { RECORD_VERSION, type ChatMetadata, type MessageHeader, type StoredResult } from "./records.ts";
import type { Version1Database } from "./version-1-database.ts";

/** Where one chat is stored. Its database may still hold chats in format version 1. */
export type ChatRef = { database: Version1Database; owner: string; id: string };

/** A chat's rows at one moment. */
export type ChatRead = {
  /** The database's clock. */
  now: number;
  /** Undefined if the chat does not exist. */
  etag: string | undefined;
  /** Undefined if the chat does not exist, or is still in format version 1. */
  metadata: ChatMetadata | undefined;
  headers: MessageHeader[];
  /** The content of the messages in `contentIds`, by id. Each is several texts, called slots, that can grow separately. */
  slots: Map<string, string[]>;
  /** The stored results of the operations in `opIds`, by id. */
  results: Map<string, StoredResult>;
};

export const STORE_TIMEOUT_MS = 10_000;
export const ALL_MESSAGES: MessageFilter = { changedAfter: -1 };

/** Escapes text as in a JSON string, so that NUL and half a surrogate pair survive any driver. A plain id is unchanged. */
export function escapeKey(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

export function unescapeKey(key: string): string {
  return JSON.parse(`"${key}"`) as string;
}

/** Calls the database, and fails if it does not answer in time. */
export function callDatabase<Result>(call: () => Promise<Result>): Promise<Result> {
  return withDeadline(STORE_TIMEOUT_MS, "The history's store", call);
}

/** Reads a chat. By default it reads only the chat's own row. */
export async function readChat(ref: ChatRef, query: Partial<DatabaseQuery> = {}): Promise<ChatRead> {
  const { messages = { ids: [] }, contentIds = [], opIds = [] } = query;
  const rows = await callDatabase(() =>
    ref.database.read(escapeKey(ref.owner), escapeKey(ref.id), {
      messages: "ids" in messages ? { ids: messages.ids.map(escapeKey) } : messages,
      contentIds: contentIds.map(escapeKey),
      opIds: opIds.map(escapeKey),
    }),
  );
  const slots = [...joinChunks(rows.chunks)];
  return {
    now: Math.floor(rows.now),
    etag: rows.chat?.etag,
    metadata: rows.chat && parseMetadata(rows.chat.metadata),
    headers: rows.messages.map(({ header }) => JSON.parse(header) as MessageHeader),
    slots: new Map(slots.map(([key, texts]) => [unescapeKey(key), texts])),
    results: new Map(rows.results.map(({ opId, result }) => [unescapeKey(opId), JSON.parse(result) as StoredResult])),
  };
}

function parseMetadata(json: string): ChatMetadata | undefined {
  const metadata = JSON.parse(json) as { version: number };
  if (metadata.version > RECORD_VERSION) throw new Error("The chat was saved by a newer version of octet-chat.");
  return metadata.version === RECORD_VERSION ? (metadata as ChatMetadata) : undefined;
}

/** Whether a chat exists, and has not been converted from format version 1. */
export function isVersion1({ etag, metadata }: ChatRead): boolean {
  return etag !== undefined && metadata === undefined;
}

export function toMessageRow(header: MessageHeader): MessageRow {
  const { id, chatVersion, position } = header;
  return { id: escapeKey(id), chatVersion, depth: position.depth, header: JSON.stringify(header) };
}

const BATCH_MESSAGES = 2000;
const BATCH_CHARACTERS = 4_000_000;
const BATCH_JSON_VALUES = 500_000;

/** Groups messages so that the content of one group is small enough to read and parse at once. */
export function splitIntoBatches(headers: MessageHeader[]): MessageHeader[][] {
  const batches: MessageHeader[][] = [];
  let batch: MessageHeader[] = [];
  let characters = 0;
  let values = 0;
  for (const header of headers) {
    characters += header.size.characters;
    values += header.size.values;
    const isFull = batch.length >= BATCH_MESSAGES || characters > BATCH_CHARACTERS || values > BATCH_JSON_VALUES;
    if (isFull && batch.length > 0) {
      batches.push(batch);
      batch = [];
      ({ characters, values } = header.size);
    }
    batch.push(header);
  }
  return batch.length > 0 ? [...batches, batch] : batches;
}
