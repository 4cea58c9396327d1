// The reads of the SQL stores. Each is one statement, so it sees the database as it was at one moment.
import { FORMAT_VERSION } from "../../message/saved.ts";
import type { DatabaseQuery, DatabaseRows, MessageFilter } from "../../server/history/database.ts";
import type { ChatHead, StoredChat, StoredMessage } from "../../server/history/types.ts";
import type { Version1Database } from "../../server/history/version-1-database.ts";
import { join, raw, sql, type Row, type Statement } from "./statement.ts";
import type { Tables } from "./tables.ts";

/** The SQL in which Postgres and SQLite differ. */
export type Dialect = {
  /** The database's clock, in milliseconds since 1970. */
  now: Statement;
  contains(column: Statement, word: string): Statement;
  countBytes(column: Statement): Statement;
  /** The clauses after `FROM` that find one chat's row. */
  whereChat(owner: string, chatId: string): Statement;
  /** A condition that selects the results of one chat. */
  isResultOfChat(owner: string, chatId: string): Statement;
  /** Runs a query once for each id, with one index lookup. `condition` refers to the id as `wanted.value`. */
  selectEach(ids: string[], columns: Statement, table: Statement, condition: Statement): Statement;
};

type Reads = Required<Pick<Version1Database, "read" | "readVersion1" | "list" | "getBytes">>;

/** A row of a read. The rows of all tables come in these columns, and `kind` says what they mean. */
type ReadRow = { kind: string; name: string; major: unknown; minor: unknown; body: string };

const IS_IN_CHAT = raw("chat_key = (SELECT chat_key FROM chat)");

export function createReads(tables: Tables, dialect: Dialect, select: (query: Statement) => Promise<Row[]>): Reads {
  const { chats, pieces, sizes } = tables;
  return {
    async read(owner, chatId, query) {
      const terms = [
        sql`SELECT 'clock' AS kind, '' AS name, ${dialect.now} AS major, 0 AS minor, '' AS body`,
        sql`SELECT 'chat', stamp, 0, 0, head FROM chat`,
        ...selectMessages(tables, dialect, query.messages),
        ...selectChunksAndResults(tables, dialect, dialect.isResultOfChat(owner, chatId), query),
      ];
      return toDatabaseRows((await select(withChat(tables, dialect.whereChat(owner, chatId), terms))) as ReadRow[]);
    },

    async readVersion1(owner, chatId) {
      const terms = [
        sql`SELECT 'chat' AS kind, stamp AS name, 0 AS major, head AS body FROM chat`,
        sql`SELECT 'piece', message_id, n, json FROM ${pieces} WHERE ${IS_IN_CHAT}`,
      ];
      return toVersion1Chat((await select(withChat(tables, dialect.whereChat(owner, chatId), terms))) as ReadRow[]);
    },

    async list(owner, { words, version1Words = words, after, limit }) {
      const conditions = [sql`owner = ${owner}`];
      if (after) conditions.push(sql`(updated_at, id) < (${after.updatedAt}, ${after.id})`);
      if (words.length > 0) conditions.push(matchesWords(tables, dialect, words, version1Words));
      // The join gives a row for the clock also when the page is empty. The limit is a subquery to hide it from Postgres,
      // which sorts all of an owner's chats if it expects the owner to have no more than the limit.
      const rows = await select(sql`SELECT clock.now, page.id, page.head FROM (SELECT ${dialect.now} AS now) AS clock
        LEFT JOIN (
          SELECT id, head, updated_at FROM ${chats} AS chat WHERE ${join(conditions, " AND ")}
          ORDER BY updated_at DESC, id DESC LIMIT (SELECT CAST(${limit} AS bigint))
        ) AS page ON 1 = 1
        ORDER BY page.updated_at DESC, page.id DESC`);
      const page = rows.filter(({ id }) => id !== null) as { id: string; head: string }[];
      return { now: Number(rows[0]?.now), chats: page.map(({ id, head }) => ({ id, metadata: head })) };
    },

    async getBytes(owner) {
      const [row] = await select(sql`SELECT coalesce(sum(coalesce(
          (SELECT bytes FROM ${sizes} WHERE chat_key = chat.chat_key),
          (SELECT sum(${dialect.countBytes(raw("json"))}) FROM ${pieces} WHERE chat_key = chat.chat_key)
        )), 0) AS bytes FROM ${chats} AS chat WHERE owner = ${owner}`);
      return Number(row?.bytes);
    },
  };
}

/** Joins queries that refer to the chat's row as `chat`. D1 allows at most five. */
function withChat({ chats }: Tables, whereChat: Statement, terms: Statement[]): Statement {
  return sql`WITH chat AS (SELECT chat_key, stamp, head FROM ${chats} ${whereChat})
    ${join(terms, " UNION ALL ")}`;
}

/** Returns no query if the filter selects nothing, since each one adds to the time that Postgres takes to plan. */
function selectMessages({ messages }: Tables, dialect: Dialect, filter: MessageFilter): Statement[] {
  const columns = raw("'message', message_id, chat_version, depth, header");
  if ("ids" in filter) {
    const condition = sql`${IS_IN_CHAT} AND message_id = wanted.value`;
    return filter.ids.length > 0 ? [dialect.selectEach([...new Set(filter.ids)], columns, messages, condition)] : [];
  }
  // In Postgres, `>= 0` admits the column's partial index, and the order makes the planner prefer it.
  const range =
    "changedAfter" in filter
      ? sql`chat_version > CAST(${filter.changedAfter} AS bigint) AND chat_version >= 0 ORDER BY chat_version`
      : sql`depth BETWEEN CAST(${filter.minDepth} AS bigint) AND CAST(${filter.maxDepth} AS bigint)
          AND depth >= 0 ORDER BY depth`;
  return [sql`SELECT * FROM (SELECT ${columns} FROM ${messages} WHERE ${IS_IN_CHAT} AND ${range}) AS found`];
}

function selectChunksAndResults(
  { chunks, results }: Tables,
  dialect: Dialect,
  isResultOfChat: Statement,
  { contentIds, opIds }: DatabaseQuery,
): Statement[] {
  const terms: Statement[] = [];
  if (contentIds.length > 0) {
    const columns = raw("'chunk', message_id, slot, start, text");
    const condition = sql`${IS_IN_CHAT} AND message_id = wanted.value`;
    terms.push(dialect.selectEach([...new Set(contentIds)], columns, chunks, condition));
  }
  if (opIds.length > 0) {
    const columns = raw("'result', op_id, 0 AS major, 0 AS minor, result");
    const condition = sql`${isResultOfChat} AND op_id = wanted.value`;
    terms.push(dialect.selectEach([...new Set(opIds)], columns, results, condition));
  }
  return terms;
}

function toDatabaseRows(rows: ReadRow[]): DatabaseRows {
  const read: DatabaseRows = { now: NaN, chat: undefined, messages: [], chunks: [], results: [] };
  for (const { kind, name, major, minor, body } of rows) {
    switch (kind) {
      case "clock":
        read.now = Number(major);
        break;
      case "chat":
        read.chat = { etag: name, metadata: body };
        break;
      case "message":
        read.messages.push({ id: name, chatVersion: Number(major), depth: Number(minor), header: body });
        break;
      case "chunk":
        read.chunks.push({ messageId: name, slot: Number(major), start: Number(minor), text: body });
        break;
      case "result":
        read.results.push({ opId: name, result: body });
        break;
    }
  }
  return read;
}

/** In format version 1, a message is one JSON text that is split into numbered pieces. */
function toVersion1Chat(rows: ReadRow[]): StoredChat | undefined {
  const chat = rows.find(({ kind }) => kind === "chat");
  if (!chat) return undefined;
  const head = JSON.parse(chat.body) as ChatHead;
  if (head.version > FORMAT_VERSION) return undefined;

  const piecesById = new Map<string, string[]>();
  for (const { kind, name, major, body } of rows) {
    if (kind !== "piece") continue;
    const pieces = piecesById.get(name) ?? [];
    piecesById.set(name, pieces);
    pieces[Number(major)] = body;
  }
  const messages = [...piecesById.values()].map((pieces) => JSON.parse(pieces.join("")) as StoredMessage);
  return { stamp: chat.name, head, messages };
}

/** A condition on `chat`. An unconverted chat may have outdated search chunks from an interrupted conversion. */
function matchesWords(tables: Tables, dialect: Dialect, words: string[], version1Words: string[]): Statement {
  const isInTitle = (word: string) => dialect.contains(raw("chat.words"), word);
  // Postgres may answer an EXISTS by reading the rows of every owner.
  const hasRow = (table: Statement, condition: Statement) =>
    sql`(SELECT 1 FROM ${table} WHERE chat_key = chat.chat_key AND ${condition} LIMIT 1) IS NOT NULL`;

  const converted = words.map(
    (word) => sql`(${isInTitle(word)} OR ${hasRow(tables.searchChunks, dialect.contains(raw("text"), word))})`,
  );
  const unconverted = version1Words.map((word, index) => {
    // The first step of a conversion already stores the title in the new form.
    const isInNewTitle = isInTitle(words[index] ?? word);
    const isInPieces = hasRow(tables.pieces, dialect.contains(raw("words"), word));
    return sql`(${isInTitle(word)} OR ${isInNewTitle} OR ${isInPieces})`;
  });
  const isConverted = hasRow(tables.sizes, raw("1 = 1"));
  return sql`CASE WHEN ${isConverted} THEN ${join(converted, " AND ")} ELSE ${join(unconverted, " AND ")} END`;
}
