// Checks of how a `HistoryDatabase` writes, reads and deletes rows.
import { SEARCH_SLOT } from "../../server/history/database.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { assertEqual, sortByJSON, type RowChecks } from "./check.ts";
import { DAY_MS, listIds, TestChat, toChunk, toMessage, toResult } from "./test-rows.ts";

const NO_ROWS = { chat: undefined, messages: [], chunks: [], results: [] };

/** Returns a row of each kind, all under one id. */
function createRows(id: string) {
  const chunks = [toChunk(id, 0, 0, id), toChunk(id, SEARCH_SLOT, 0, id)];
  return { messages: [toMessage(id)], chunks, results: [toResult(id)] };
}

export const WRITE_CHECKS: RowChecks = {
  async "reads back the rows that it wrote"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const query = { contentIds: ["a"], opIds: ["a"] };
    assertEqual("a missing chat", await chat.read(query), NO_ROWS);
    // A column that parses JSON would change the spaces, the order of the keys, or the escapes.
    const json = String.raw`{"z": 1.0, "a":"\u0000\ud800😀"}`;
    const message = { ...toMessage("a", 3, 2), header: json };
    const chunk = toChunk("a", 1, 5, ` ${json}\n\\ `);
    const results = [{ ...toResult("a"), result: json }];
    await chat.write({ chat: { metadata: json }, messages: [message], chunks: [chunk], results });
    assertEqual("the rows", await chat.read(query), {
      chat: { etag: chat.etag, metadata: json },
      messages: [message],
      chunks: [chunk],
      results: [{ opId: "a", result: json }],
    });
  },

  async "changes nothing if the etag does not match"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const query = { contentIds: ["a", "b"], opIds: ["a", "b"] };
    assertEqual("a write to a missing chat", await chat.tryWrite({ ...createRows("b"), expectedEtag: "x" }), false);
    assertEqual("the missing chat", await chat.read(query), NO_ROWS);

    await chat.write();
    const oldEtag = chat.etag;
    await chat.write({ ...createRows("a"), chat: { bytes: 1 } });
    const before = await chat.read(query);
    const change = { ...createRows("b"), chat: { bytes: 2 }, removedMessageIds: ["a"] };
    assertEqual("a write with an old etag", await chat.tryWrite({ ...change, expectedEtag: oldEtag }), false);
    assertEqual("a second creation", await chat.tryWrite({ ...change, expectedEtag: undefined }), false);
    assertEqual("the rows after refused writes", await chat.read(query), before);
    assertEqual("the bytes after refused writes", await database.getBytes(chat.owner), 1);
  },

  async "lets exactly one of several concurrent writers win"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const winners: string[] = [];
    // The first round creates the chat, and the others update it.
    for (let round = 0; round < 3; round++) {
      const ids = Array.from({ length: 6 }, (_, writer) => `${round}-${writer}`);
      const outcomes = await Promise.all(ids.map((id) => chat.tryWrite(createRows(id))));
      const written = ids.filter((_, writer) => outcomes[writer]);
      assertEqual("the number of winners", written.length, 1);
      winners.push(...written);
      assertEqual("the messages", await chat.readMessageIds(), winners);
      assertEqual("the chunks", await chat.readTexts(...ids), written);
      assertEqual("the results", await chat.readOpIds(...ids), written);
    }
  },

  async "never shows a reader part of a write"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const writeVersion = (json: string) =>
      chat.write({
        chat: { metadata: json },
        truncations: [{ messageId: "a", slot: 0, start: 0 }],
        messages: [{ ...toMessage("a"), header: json }],
        chunks: [toChunk("a", 0, 0, json)],
        results: [{ ...toResult("a"), result: json }],
      });
    async function readSeveralTimes(): Promise<void> {
      for (let count = 0; count < 3; count++) {
        const rows = await chat.read({ contentIds: ["a"], opIds: ["a"] });
        assertEqual("the message's version", rows.messages[0]?.header, rows.chat?.metadata);
        assertEqual("the chunk's version", rows.chunks[0]?.text, rows.chat?.metadata);
        assertEqual("the result's version", rows.results[0]?.result, rows.chat?.metadata);
      }
    }
    await writeVersion("{}");
    for (let version = 0; version < 15; version++) {
      await Promise.all([readSeveralTimes(), writeVersion(JSON.stringify({ version })), readSeveralTimes()]);
    }
  },

  async "truncates and appends to a streamed answer, and deletes before it inserts"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const others = [toChunk("a", 0, 20, "other slot"), toChunk("b", 1, 20, "other message")];
    const first = [toChunk("a", 1, 0, "1"), toChunk("a", 1, 10, "2"), toChunk("a", 1, 20, "3")];
    const search = [toChunk("a", SEARCH_SLOT, 0, "early"), toChunk("a", SEARCH_SLOT, 10, "late")];
    await chat.write({ messages: [toMessage("a"), toMessage("b")], chunks: [...others, ...first, ...search] });

    await chat.write({
      truncations: [1, SEARCH_SLOT].map((slot) => ({ messageId: "a", slot, start: 10 })),
      messages: [toMessage("a", 2, 1)],
      chunks: [toChunk("a", 1, 10, "4"), toChunk("a", 1, 15, "5")],
    });
    assertEqual("the chunks", await chat.readTexts("a", "b"), ["1", "4", "5", "other message", "other slot"]);
    assertEqual("the messages", (await chat.read()).messages, [toMessage("b"), toMessage("a", 2, 1)]);
    assertEqual("a search for kept text", await listIds(database, chat.owner, { words: ["early"] }), ["c"]);
    assertEqual("a search for truncated text", await listIds(database, chat.owner, { words: ["late"] }), []);
  },

  async "removes a message with all its chunks"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    for (const id of ["gone", "kept"]) await chat.write(createRows(id));
    await chat.write({ removedMessageIds: ["gone", "unknown"] });
    assertEqual("the messages", await chat.readMessageIds(), ["kept"]);
    assertEqual("the chunks", await chat.readTexts("gone", "kept"), ["kept"]);
    assertEqual("a search", await listIds(database, chat.owner, { words: ["gone"] }), []);
  },

  async "takes large rows, and many rows in one write"(database, createOwner) {
    const chat = new TestChat(database, createOwner());
    const json = JSON.stringify({ text: "世".repeat(100_000) });
    const ids = Array.from({ length: 2500 }, (_, index) => `m${index}`);
    const messages = [{ ...toMessage("a"), header: json }, ...ids.map((id, depth) => toMessage(id, 1, depth))];
    const large = Array.from({ length: 6 }, (_, slot) => toChunk("a", slot, 0, "世".repeat(132_000)));
    const chunks = [...large, ...ids.map((id) => toChunk(id, 0, 0, id))];
    await chat.write({ chat: { metadata: json }, messages, chunks });

    const rows = await chat.read({ messages: { ids: ["a", ...ids] }, contentIds: ["a", ...ids] });
    assertEqual("the metadata", rows.chat?.metadata, json);
    assertEqual("the messages", rows.messages, sortByJSON(messages));
    assertEqual("the chunks", rows.chunks, sortByJSON(chunks));
    await chat.write({ removedMessageIds: ids });
    assertEqual("the messages after a removal", await chat.readMessageIds(), ["a"]);
  },

  async "does not repeat the write that created a deleted chat"(database, createOwner) {
    const chat = new TestChat(database, createOwner(), "deleted");
    await chat.write(createRows("a"));
    await database.delete(chat.owner, "deleted");
    const repeat = { ...createRows("a"), expectedEtag: undefined };
    assertEqual("a creation whose first result exists", await chat.tryWrite(repeat), false);
    assertEqual("the chats after it", await listIds(database, chat.owner), []);
    await chat.write({ ...createRows("b"), expectedEtag: undefined });
  },

  async "keeps results after delete, and not after deleteAll"(database, createOwner) {
    const owner = createOwner();
    const deleted = new TestChat(database, owner, "deleted");
    const kept = new TestChat(database, owner, "kept");
    const foreign = new TestChat(database, createOwner(), "deleted");
    for (const chat of [deleted, kept, foreign]) await chat.write(createRows("a"));
    const query = { contentIds: ["a"], opIds: ["a"] };
    const foreignRows = await foreign.read(query);

    await database.delete(owner, "deleted");
    await database.addResults(owner, "deleted", [toResult("b")]);
    assertEqual("the chats after delete", await listIds(database, owner), ["kept"]);
    assertEqual("the deleted chat's results", await deleted.readOpIds("a", "b", "unknown"), ["a", "b"]);
    assertEqual("another chat's results", await kept.readOpIds("a", "b"), ["a"]);
    await deleted.write({ expectedEtag: undefined });
    assertEqual("the messages of a new chat with that id", await deleted.readMessageIds(), []);
    assertEqual("the chunks of a new chat with that id", await deleted.readTexts("a"), []);
    assertEqual("a search", await listIds(database, owner, { words: ["a"] }), ["kept"]);

    await database.delete(owner, "deleted");
    await database.deleteAll(owner);
    for (const chat of [deleted, kept]) assertEqual("the rows after deleteAll", await chat.read(query), NO_ROWS);
    assertEqual("another owner's rows", await foreign.read(query), foreignRows);
  },

  async "replaces results, and deletes the owner's expired ones with a write"(database, createOwner) {
    const owner = createOwner();
    const replacement = { opId: "live", result: createRandomId() };
    await database.addResults(owner, "old", [toResult("expired", Date.now() - DAY_MS), toResult("live")]);
    await database.addResults(owner, "old", [{ ...toResult("live"), ...replacement }]);
    await new TestChat(database, owner, "new").write(createRows("a"));
    const { results } = await new TestChat(database, owner, "old").read({ opIds: ["expired", "live"] });
    assertEqual("the results", results, [replacement]);
  },
};
