import { expect, test } from "vitest";
import { getSearchText } from "../../../../src/message/search-text.ts";
import { ChunkChanges, countUTF8Bytes, joinChunks } from "../../../../src/server/history/content.ts";
import { MemoryRows } from "../../../../src/server/history/memory-rows.ts";
import { toRecord, writeRecord } from "../../../../src/server/history/message-rows.ts";
import { seeded } from "../../../support/streams.ts";

/** Writes versions of one message to rows in memory. */
function createWriter() {
  const rows = new MemoryRows({ searchText: "" });
  let record;
  function write(message) {
    const changes = new ChunkChanges();
    record = writeRecord({ message, parentId: null, createdAt: 1, revision: 1 }, record, 1, changes);
    rows.write({
      truncations: changes.truncations,
      chunks: changes.chunks,
      chat: rows.chat,
      removedMessageIds: [],
      messages: [],
    });
    const { chunks } = rows.read({ messages: { ids: [] }, contentIds: ["a"] });
    return {
      written: changes.chunks,
      chunks,
      message: toRecord(record.header, joinChunks(chunks).get("a")).node.message,
    };
  }
  return { rows, write };
}

const toAnswer = (parts, status = "streaming") => ({ id: "a", role: "assistant", parts, status });
const PIECES = ["word ", "😀", "😁", "\ud83d", "\ude00", "\0", '"', "\\", "\n", "é", "**", "[a](http://b.example)"];

test.each(Array.from({ length: 30 }, (_, seed) => seed + 1))(
  "any checkpoints read back as written (seed %i)",
  (seed) => {
    const random = seeded(seed);
    const below = (count) => Math.floor(random() * count);
    const createText = () =>
      below(60) === 0
        ? "😀".repeat(70_000)
        : Array.from({ length: below(80) }, () => PIECES[below(PIECES.length)]).join("");
    const changeText = (text) => text.slice(0, below(4) === 0 ? -1 - below(100) : undefined) + createText();
    const toPart = (type, text) =>
      ({
        text: { type, text },
        data: { type, name: "d", data: { text } },
        "tool-call": { type, id: "c", name: "f", state: "streaming", argsText: text, args: { text } },
      })[type];
    const { rows, write } = createWriter();
    let entries = [];

    for (let checkpoint = 0; checkpoint < 40; checkpoint++) {
      if (below(20) === 0) entries = entries.slice(0, below(entries.length));
      if (entries.length === 0 || below(6) === 0)
        entries.push({ type: ["text", "data", "tool-call"][below(3)], text: "" });
      const entry = below(4) === 0 ? entries[below(entries.length)] : entries.at(-1);
      entry.text = changeText(entry.text);
      const isFinal = checkpoint % 20 === 19;
      const message = toAnswer(
        entries.map(({ type, text }) => toPart(type, text)),
        isFinal ? "done" : "streaming",
      );

      const stored = write(message);
      expect(stored.message).toEqual(message);
      expect(stored.written.filter(({ text }) => !text.isWellFormed() || text.includes("\0"))).toEqual([]);
      const searchText = getSearchText(message.parts);
      const start = below(searchText.length);
      expect(rows.contains(searchText.slice(start, start + 150))).toBe(true);
      if (!isFinal) continue;
      expect(stored.chunks).toHaveLength(createWriter().write(message).chunks.length);
    }
  },
);

test("a checkpoint writes only the new text, also in a line that has links", () => {
  const { write } = createWriter();
  const text = `${"Earlier text. ".repeat(1000)}\nSee [this](https://example.com/${"path/".repeat(30)}) and`;
  write(toAnswer([{ type: "text", text }]));
  const [content, search] = write(toAnswer([{ type: "text", text: `${text} more` }])).written;
  expect(content.text).toBe(' more"}');
  expect(search.text.length).toBeLessThan(400);
});

test("countUTF8Bytes counts characters of one to four bytes", () => {
  expect(["a", "é", "語", "😀"].map(countUTF8Bytes)).toEqual([1, 2, 3, 4]);
});
