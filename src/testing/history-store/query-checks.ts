// Checks of how a `HistoryDatabase` compares, filters, searches and orders rows.
import { SEARCH_SLOT } from "../../server/history/database.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { assertEqual, waitForEqual, type RowChecks } from "./check.ts";
import { listIds, TestChat, toChunk, toMessage, toResult } from "./test-rows.ts";

/** A collation that folds case or accents, pads with spaces, or compares as numbers finds some of these equal. */
const SIMILAR_KEYS = ["a", "A", "a ", "á", "a\u0301", "😀", "😁", "1", "01"];
const MAX_KEY_LENGTH = 1200;
/** Loose enough for a clock that has drifted, and tight enough to catch a time zone. */
const MAX_CLOCK_DIFFERENCE_MS = 600_000;

export const QUERY_CHECKS: RowChecks = {
  async "compares owners and ids exactly, with case, accents and trailing spaces"(database, createOwner) {
    const owner = createOwner();
    const chats = [
      ...SIMILAR_KEYS.map((key) => new TestChat(database, createOwner(key))),
      ...SIMILAR_KEYS.map((key) => new TestChat(database, owner, key)),
    ];
    for (const chat of chats) await chat.write();
    for (const chat of chats) assertEqual("the chat's etag", (await chat.read()).chat?.etag, chat.etag);

    const chat = new TestChat(database, owner);
    await chat.write({
      messages: SIMILAR_KEYS.map((key) => toMessage(key)),
      chunks: SIMILAR_KEYS.map((key) => toChunk(key, 0, 0, key)),
      results: SIMILAR_KEYS.map((key) => toResult(key)),
    });
    for (const key of SIMILAR_KEYS) {
      assertEqual("the messages with one id", await chat.readMessageIds({ ids: [key] }), [key]);
      assertEqual("the chunks of one message", await chat.readTexts(key), [key]);
      assertEqual("the results of one operation", await chat.readOpIds(key), [key]);
    }
  },

  async "takes an owner and ids of 1,200 characters"(database, createOwner) {
    // Random text, since a database may compress its index entries.
    const prefix = Array.from({ length: 40 }, createRandomId).join("");
    const toLongKey = (end: string) => prefix.slice(0, MAX_KEY_LENGTH - end.length) + end;
    const owner = toLongKey(createOwner());
    const ids = [toLongKey("1"), toLongKey("2")];
    try {
      for (const id of ids) {
        const chat = new TestChat(database, owner, id);
        await chat.write({
          messages: ids.map((key) => toMessage(key)),
          chunks: ids.map((key) => toChunk(key, 0, 0, key)),
          results: ids.map((key) => toResult(key)),
        });
        assertEqual("the messages", await chat.readMessageIds({ ids }), ids);
        assertEqual("the chunks", await chat.readTexts(...ids), ids);
        assertEqual("the results", await chat.readOpIds(...ids), ids);
      }
      assertEqual("the chats", (await listIds(database, owner)).sort(), ids);
    } finally {
      await database.deleteAll(owner);
    }
  },

  async "filters messages by id, version and depth, and reads only the content asked for"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    await chat.write({
      messages: [toMessage("a", 0, 0), toMessage("b", 2, 1), toMessage("c", 10, 2), toMessage("d", 9, 10)],
      chunks: [toChunk("a", 0, 0, "a0"), toChunk("a", SEARCH_SLOT, 0, "search"), toChunk("b", 0, 0, "b0")],
    });
    await new TestChat(database, chat.owner, "other").write({ messages: [toMessage("e", 5, 1)] });
    assertEqual("no ids", await chat.readMessageIds({ ids: [] }), []);
    assertEqual("some ids", await chat.readMessageIds({ ids: ["d", "a", "e"] }), ["a", "d"]);
    assertEqual("changedAfter -1", await chat.readMessageIds({ changedAfter: -1 }), ["a", "b", "c", "d"]);
    assertEqual("changedAfter 2", await chat.readMessageIds({ changedAfter: 2 }), ["c", "d"]);
    assertEqual("changedAfter 2^50", await chat.readMessageIds({ changedAfter: 2 ** 50 }), []);
    assertEqual("depths 1 to 2", await chat.readMessageIds({ minDepth: 1, maxDepth: 2 }), ["b", "c"]);
    assertEqual("depths 0 to 0", await chat.readMessageIds({ minDepth: 0, maxDepth: 0 }), ["a"]);
    assertEqual("no content", await chat.readTexts(), []);
    const { chunks } = await chat.read({ messages: { ids: [] }, contentIds: ["a"] });
    assertEqual("content without its message", chunks, [toChunk("a", 0, 0, "a0")]);
  },

  async "finds a chat only if each word is in its title or one of its search chunks"(database, createOwner) {
    const owner = createOwner();
    const chunks = [
      toChunk("a", SEARCH_SLOT, 0, "red й"),
      toChunk("b", SEARCH_SLOT, 9, "5% green"),
      toChunk("a", 0, 0, "json"),
    ];
    const messages = [toMessage("a"), toMessage("b")];
    await new TestChat(database, owner, "all").write({ chat: { searchText: "blue sky" }, messages, chunks });
    await new TestChat(database, owner, "title").write({ chat: { searchText: "blue 50" } });
    await new TestChat(database, createOwner(), "title").write({ messages, chunks });
    const find = (...words: string[]) => listIds(database, owner, { words });
    assertEqual("one word", await find("lue"), ["title", "all"]);
    assertEqual("three words", await find("green", "blue", "red"), ["all"]);
    assertEqual("twelve words", await find(..."redblusky gn".split("")), ["all"]);
    assertEqual("an empty word", await find(""), ["title", "all"]);
    assertEqual("a word with %", await find("5%"), ["all"]);
    for (const word of ["black", "json", "r_d", "RED", "réd", "😀"]) {
      assertEqual(`"blue" and "${word}"`, await find("blue", word), []);
    }
  },

  async "lists chats by time and then by id, a page at a time"(database, createOwner) {
    const owner = createOwner();
    const times = { b: 2 ** 41, z: 10, c: 10, a: 10, y: 9 };
    for (const [id, updatedAt] of Object.entries(times).toReversed()) {
      await new TestChat(database, owner, id).write({ chat: { updatedAt, searchText: id === "c" ? "" : "word" } });
    }
    assertEqual("the list", await listIds(database, owner), ["b", "z", "c", "a", "y"]);
    assertEqual("the first page", await listIds(database, owner, { limit: 2 }), ["b", "z"]);
    assertEqual("a limit of 0", await listIds(database, owner, { limit: 0 }), []);
    const after = { updatedAt: 10, id: "z" };
    assertEqual("the next page", await listIds(database, owner, { after, limit: 2 }), ["c", "a"]);
    assertEqual("a page of a search", await listIds(database, owner, { after, limit: 2, words: ["word"] }), ["a", "y"]);
  },

  async "adds up the bytes of an owner's chats"(database, createOwner) {
    const owner = createOwner();
    assertEqual("the bytes of no chats", await database.getBytes(owner), 0);
    await new TestChat(database, createOwner()).write({ chat: { bytes: 1 } });
    await new TestChat(database, owner, "large").write({ chat: { bytes: 2 ** 32 } });
    const chat = new TestChat(database, owner);
    await chat.write({ chat: { bytes: 10 } });
    await chat.write({ chat: { bytes: 20 } });
    assertEqual("the bytes of two chats", await database.getBytes(owner), 2 ** 32 + 20);
    await database.delete(owner, "large");
    assertEqual("the bytes after a delete", await database.getBytes(owner), 20);
  },

  async "reports a running clock in whole milliseconds since 1970"(database, createOwner) {
    const owner = createOwner();
    const query = { messages: { ids: [] }, contentIds: [], opIds: [] };
    const readClock = async () => (await database.read(owner, "c", query)).now;
    const withoutChat = await readClock();
    await new TestChat(database, owner).write();
    const list = await database.list(owner, { words: [], after: undefined, limit: 1 });
    for (const now of [withoutChat, await readClock(), list.now]) {
      const isPlausible = Number.isInteger(now) && Math.abs(now - Date.now()) < MAX_CLOCK_DIFFERENCE_MS;
      if (!isPlausible) throw new Error(`now: expected a whole number near ${Date.now()}, got ${JSON.stringify(now)}`);
    }
    await waitForEqual("whether the clock advances", async () => (await readClock()) > withoutChat, true);
  },
};
