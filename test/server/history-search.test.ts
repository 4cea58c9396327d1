import Database from "libsql";
import { memoryStorage, serverStorage } from "octet-chat";
import { memoryChats } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { describe, expect, test } from "vitest";
import * as released from "../released/0.2.0.js";
import { message } from "../support/chats.ts";
import { answer, append, createHistoryRoute, many } from "../support/history-requests.ts";
import { seeded } from "../support/streams.ts";

const onServer = async (store) => serverStorage((await createHistoryRoute({ store })).connection);
const find = async (storage, search) => (await storage.list({ search })).map(({ id }) => id).sort();

function save(storage, id, text) {
  const messages = [{ message: message("a", "assistant", text), parentId: null, createdAt: 1, revision: 1 }];
  return storage.save({ version: 1, id, title: "", updatedAt: 1, leafId: "a", messages, removed: [] });
}

// Letters that fold, compose or expand, in both of their Unicode forms, with punctuation and Markdown's marks.
const PIECES = [
  ...Array.from("abIiİıßẞσςΣéÉñÅÅﬁ½…№ǅŉǰΐᾳᾼйЙ한語がｶﾞＡ①ﷺאَ😀𐐀²´ \n.-()%'\"_*`\\"),
  ...["e\u0301", "\u0345", "\u0307", "ss", "αι", "\u1112\u1161\u11ab", "か\u3099", "कि", "=\u0338", "\u00a0"],
];

describe.each([
  ["the browser", async () => memoryStorage()],
  ["a server's memory", () => onServer(memoryChats())],
  ["SQLite", () => onServer(sqliteChats(new Database(":memory:")))],
])("a search in %s", (_, createStorage) => {
  test.each([
    ["at 180 degrees", "Bake at **180 degrees** now", "Bake at 190 degrees"],
    ["unbelievable", "un*believ*able", "un believable"],
    ["manual, then", "See the [manual](https://example.com/m), then go", "See the manual then go"],
    ["example.com/m", "See the [manual](https://example.com/m)", "See the manual"],
    ["snake_case", "Use `snake_case` or snake\\_case", "Use snakecase"],
    ["pier ferry", "The ferry leaves from the pier", "The ferry is late"],
    ["creme brulee", "Crème Brûlée", "Cream"],
    ["CRÈME", "creme", "crime"],
    ["100%", "100% sure", "1000 sure"],
  ])("finds %j in %j, and not in %j", async (search, match, other) => {
    const storage = await createStorage();
    await save(storage, "match", match);
    await save(storage, "other", other);
    expect(await find(storage, search)).toEqual(["match"]);
  });

  test("finds a word wherever it lies in a long message", async () => {
    const storage = await createStorage();
    await save(storage, "long", `${"é ".repeat(65_533)}stråddling ${"x ".repeat(70_000)}last`);
    expect(await find(storage, "straddling last")).toEqual(["long"]);
  });

  test("finds whatever 0.2.0 found", async () => {
    const random = seeded(1);
    const below = (count) => Math.floor(random() * count);
    const storage = await createStorage();
    const old = released.memoryStorage();
    const texts = many(40, () => many(1 + below(300), () => PIECES[below(PIECES.length)]).join(""));
    for (const [index, text] of texts.entries()) {
      await save(storage, `c${index}`, text);
      await save(old, `c${index}`, text);
    }

    const forms = [
      (text) => text,
      (text) => text.toUpperCase(),
      (text) => text.normalize("NFKC"),
      (text) => text.normalize("NFD"),
    ];
    let matches = 0;
    for (let round = 0; round < 1000; round++) {
      const characters = Array.from(forms[below(forms.length)](texts[below(texts.length)]));
      const start = below(characters.length);
      const search = characters.slice(start, start + 1 + below(8)).join("");
      const expected = await find(old, search);
      matches += expected.length;
      expect({ search, found: await find(storage, search) }).toEqual({
        search,
        found: expect.arrayContaining(expected),
      });
    }
    expect(matches).toBeGreaterThan(1000);
  });
});

test("a search finds the values of a tool's result, and not its keys or the model's reasoning", async () => {
  async function* model() {
    yield { type: "reasoning", delta: "Pondering" };
    yield { type: "tool-start", id: "call", name: "book", server: true };
    yield { type: "tool-result", id: "call", result: { booking: { reference: "QX7PLM", seats: [1442] } } };
  }
  const route = await createHistoryRoute({ model });
  await (await route.startTurn(append([message("q", "user", "A table")]), answer("a", "q"))).text();
  const storage = serverStorage(route.connection);
  expect(await find(storage, "1442 table qx7plm")).toEqual(["c"]);
  expect(await find(storage, "reference")).toEqual([]);
  expect(await find(storage, "pondering")).toEqual([]);
});
