import type { ChatRow, ChunkRow, DatabaseListQuery, DatabaseQuery } from "../../server/history/database.ts";
import type { DatabaseRows, DatabaseWrite, HistoryDatabase } from "../../server/history/database.ts";
import type { MessageRow, ResultRow } from "../../server/history/database.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { assertEqual, sortByJSON } from "./check.ts";

export const DAY_MS = 86_400_000;

type Change = Partial<Omit<DatabaseWrite, "chat">> & { chat?: Partial<ChatRow> };

export function toMessage(id: string, chatVersion: number = 1, depth: number = 0): MessageRow {
  return { id, chatVersion, depth, header: JSON.stringify({ id, chatVersion }) };
}

export function toChunk(messageId: string, slot: number, start: number, text: string): ChunkRow {
  return { messageId, slot, start, text };
}

export function toResult(opId: string, expiresAt: number = Date.now() + DAY_MS): ResultRow {
  return { opId, result: JSON.stringify({ opId }), expiresAt };
}

/** One chat in a `HistoryDatabase`, with defaults for whatever a check does not care about. */
export class TestChat {
  readonly #database: HistoryDatabase;
  readonly owner: string;
  readonly id: string;
  /** The etag of the last write that succeeded. */
  etag: string | undefined;

  constructor(database: HistoryDatabase, owner: string, id: string = "c") {
    this.#database = database;
    this.owner = owner;
    this.id = id;
  }

  async tryWrite({ chat: fields, ...change }: Change = {}): Promise<boolean> {
    const chat = { etag: createRandomId(), metadata: "{}", updatedAt: 1, searchText: "", bytes: 0, ...fields };
    const noRows = { removedMessageIds: [], truncations: [], messages: [], chunks: [], results: [] };
    const write = { expectedEtag: this.etag, chat, ...noRows, ...change };
    const isWritten = await this.#database.write(this.owner, this.id, write);
    if (isWritten) this.etag = chat.etag;
    return isWritten;
  }

  async write(change?: Change): Promise<void> {
    assertEqual("a write with the right etag", await this.tryWrite(change), true);
  }

  /** Reads all the messages by default. The rows are sorted, and have only the fields that the contract names. */
  async read(query: Partial<DatabaseQuery> = {}): Promise<Omit<DatabaseRows, "now">> {
    const fullQuery = { messages: { changedAfter: -1 }, contentIds: [], opIds: [], ...query };
    const { chat, messages, chunks, results } = await this.#database.read(this.owner, this.id, fullQuery);
    return {
      chat: chat && { etag: chat.etag, metadata: chat.metadata },
      messages: sortByJSON(messages.map(({ id, chatVersion, depth, header }) => ({ id, chatVersion, depth, header }))),
      chunks: sortByJSON(chunks.map(({ messageId, slot, start, text }) => ({ messageId, slot, start, text }))),
      results: sortByJSON(results.map(({ opId, result }) => ({ opId, result }))),
    };
  }

  async readMessageIds(messages: DatabaseQuery["messages"] = { changedAfter: -1 }): Promise<string[]> {
    const rows = await this.read({ messages });
    return rows.messages.map(({ id }) => id).sort();
  }

  async readTexts(...contentIds: string[]): Promise<string[]> {
    const { chunks } = await this.read({ contentIds });
    return chunks.map(({ text }) => text).sort();
  }

  async readOpIds(...opIds: string[]): Promise<string[]> {
    const { results } = await this.read({ opIds });
    return results.map(({ opId }) => opId).sort();
  }
}

export async function listIds(
  database: HistoryDatabase,
  owner: string,
  { words = [], after, limit = 100 }: Partial<DatabaseListQuery> = {},
): Promise<string[]> {
  // The built-in stores also take the words in the form of format version 1.
  const query = { words, version1Words: words, after, limit };
  const { chats } = await database.list(owner, query);
  return chats.map(({ id }) => id);
}
