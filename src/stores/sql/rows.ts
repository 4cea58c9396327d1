// Chats as rows, the same in every database.
import { getText } from "../../message/parts.ts";
import type { ChatQuery, ChatSummary } from "../../message/saved.ts";
import { normalizeForSearch } from "../../message/search.ts";
import {
  MAX_SEARCH_LENGTH,
  type ChatHead,
  type ChatWrite,
  type StoredChat,
  type StoredMessage,
} from "../../server/history/store.ts";

export const SCHEMA_VERSION = 1;

/** The options of the SQL stores. */
export type SQLOptions = {
  /** Goes before the name of each table. Default `"octet_"`. */
  prefix?: string | undefined;
};

export type Row = Record<string, unknown>;

/** A message is kept in pieces: D1's rows hold 2 MB, and an answer that grows changes only its last one. */
export type Piece = { messageId: string; n: number; json: string; words: string };

const PIECE_LENGTH = 32_768;

export function checkedPrefix({ prefix = "octet_" }: SQLOptions): string {
  if (/^([a-z_]\w{0,39})?$/i.test(prefix)) return prefix;
  throw new TypeError("`prefix` must be at most 40 letters, digits and _, and not begin with a digit.");
}

/** Any text in a form that every driver keeps. NUL and half a surrogate pair are escaped, and a plain id stays as it is. */
export const escaped = (text: string): string => JSON.stringify(text).slice(1, -1);

/** Folded text, without what a driver would refuse or cut at. */
const searchable = (folded: string): string => folded.replace(/\p{Surrogate}/gu, "\ufffd").replaceAll("\0", "\ufffd");

/** Never between the halves of a pair. */
const cutAt = (text: string, at: number) => ((text.charCodeAt(at) & 0xfc00) === 0xdc00 ? at + 1 : at);

function sliceOf(text: string, n: number, overlap = 0): string {
  return text.slice(cutAt(text, n * PIECE_LENGTH), cutAt(text, (n + 1) * PIECE_LENGTH + overlap));
}

const madePieces = new WeakMap<StoredMessage, Piece[]>();

function piecesOf(stored: StoredMessage): Piece[] {
  if (madePieces.has(stored)) return madePieces.get(stored)!;
  // What grows comes first, so that no other change moves it.
  const {
    message: { parts, ...fields },
    ...place
  } = stored;
  const json = JSON.stringify({ message: { parts, ...fields }, ...place });
  const words = searchable(normalizeForSearch(getText(parts)));
  const messageId = escaped(fields.id);
  const count = Math.ceil(Math.max(json.length, words.length) / PIECE_LENGTH);
  const pieces = Array.from({ length: count }, (_, n) => ({
    messageId,
    n,
    json: sliceOf(json, n),
    words: sliceOf(words, n, MAX_SEARCH_LENGTH),
  }));
  madePieces.set(stored, pieces);
  return pieces;
}

/** The rows to write, and for each message the piece from which on its rows must go. */
export function rowsOf({ head, put, remove }: ChatWrite): {
  head: string;
  words: string;
  pieces: Piece[];
  cuts: [messageId: string, from: number][];
} {
  const cuts = remove.map((id): [string, number] => [escaped(id), 0]);
  const pieces = put.flatMap(({ message, before }) => {
    const [now, old] = [piecesOf(message), before ? piecesOf(before) : []];
    if (now.length < old.length) cuts.push([now[0]!.messageId, now.length]);
    return now.filter(({ n, json, words }) => json !== old[n]?.json || words !== old[n]?.words);
  });
  return { head: JSON.stringify(head), words: searchable(normalizeForSearch(head.title)), pieces, cuts };
}

/** A chat from its row, joined with each of its pieces. */
export function chatFrom(rows: Row[]): StoredChat | undefined {
  const texts = new Map<unknown, string[]>();
  for (const { message_id: id, n, json } of rows) {
    if (id !== null) (texts.get(id) ?? texts.set(id, []).get(id)!)[Number(n)] = json as string;
  }
  const messages = [...texts.values()].map((pieces) => JSON.parse(pieces.join("")) as StoredMessage);
  return rows[0] && { stamp: rows[0].stamp as string, head: JSON.parse(rows[0].head as string) as ChatHead, messages };
}

export function summaryFrom({ id, head }: Row): ChatSummary {
  const { title, updatedAt } = JSON.parse(head as string) as ChatHead;
  return { id: JSON.parse(`"${id as string}"`) as string, title, updatedAt };
}

/** The query of a list. `contains` is the database's function for the place of one text in another. */
export function listQuery(
  prefix: string,
  contains: string,
  owner: string,
  { search, after, limit }: ChatQuery,
): [sql: string, values: (string | number)[]] {
  const values: (string | number)[] = [escaped(owner)];
  let sql = `SELECT id, head FROM ${prefix}chats AS chat WHERE owner = ?`;
  if (after) {
    sql += " AND (updated_at, id) < (?, ?)";
    values.push(after.updatedAt, escaped(after.id));
  }
  if (search) {
    // Not EXISTS, which Postgres may answer by reading the pieces of every owner.
    const inText = `SELECT 1 FROM ${prefix}pieces WHERE chat_key = chat.chat_key AND ${contains}(words, ?) > 0 LIMIT 1`;
    sql += ` AND (${contains}(chat.words, ?) > 0 OR (${inText}) IS NOT NULL)`;
    values.push(searchable(search), searchable(search));
  }
  return [`${sql} ORDER BY updated_at DESC, id DESC LIMIT ?`, [...values, limit ?? 2 ** 31 - 1]];
}

/** Returns a function that makes the tables if they are not there, until that has once worked. */
export function createSetUp(
  readVersion: () => Promise<Row[]>,
  createTables: () => Promise<unknown>,
): () => Promise<void> {
  let isReady = false;
  // No promise is shared, since a Worker's request may not wait for another's.
  return async () => {
    if (isReady) return;
    // The version first: a role that may not create tables can still use those of a migration.
    const [row] = await readVersion().catch(() => []);
    if (!row) await createTables();
    else if (Number(row.version) > SCHEMA_VERSION)
      throw new Error("The chats' tables were made by a newer version of octet-chat.");
    isReady = true;
  };
}
