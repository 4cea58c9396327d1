import { expect, test } from "vitest";
import { lastOf, message, textIn } from "./chats.ts";
import { historyApp, plain } from "./history.ts";

const AWKWARD = ["a\0b", "\ud800 half", "😀 é", `'"; DROP TABLE octet_chats; --`, "100%_\\", "$1 ?", "__proto__"];

/** What every `HistoryStore` must do, tried through a real route and real chats. */
export function testHistoryStore(getStore) {
  const appWith = (script) => historyApp(script, { store: getStore() });
  const listIds = async ({ store, user }, query?) => (await store.list(user, query)).map(({ id }) => id);

  async function withChats(questions) {
    const app = appWith("An answer");
    for (const [id, question] of Object.entries(questions)) await (await app.open({ id })).sendMessage(question);
    return app;
  }

  test("keeps branches, parts, usage and ratings", async () => {
    const usage = { prompt_tokens: 1, completion_tokens: 2 };
    const app = appWith((_, n) => [
      { reasoning: "Hm" },
      { tool: "f", result: [n] },
      { type: "data", name: "d", data: null },
      `A${n}`,
      { usage },
    ]);
    const chat = await app.open();
    await chat.sendMessage("Q");
    await chat.regenerate();
    chat.rate(lastOf(chat).id, "up");
    await chat.stop();
    expect(plain((await app.open()).getSnapshot().messages)).toEqual(plain(chat.getSnapshot().messages));
    expect(lastOf(chat)).toMatchObject({ branch: { index: 1, count: 2 }, rating: "up", usage });
    expect(await app.store.load(app.user, "default")).toMatchObject({
      version: 1,
      id: "default",
      title: "Q",
      leafId: lastOf(chat).id,
    });
  });

  test.each(AWKWARD)("%j is only text, as an owner, an id, a message, a title and a search", async (text) => {
    const app = appWith("A");
    const owner = app.user + text;
    await (await app.open({ owner, id: text })).sendMessage({ id: text, text });
    expect((await app.store.load(owner, text)).messages[0].message).toEqual(message(text, "user", text));
    expect(await app.storage(owner).list({ search: text })).toMatchObject([{ id: text, title: text }]);
    await app.storage(owner).rename(text, `${text}!`);
    expect(await app.store.list(owner)).toMatchObject([{ title: `${text}!` }]);
    await app.storage(owner).delete(text);
    expect(await app.store.list(owner)).toEqual([]);
  });

  test("keeps a file of 5 MB and a long text of pairs, and what shrinks leaves nothing behind", async () => {
    const app = appWith("A");
    const chat = await app.open();
    const file = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${"QUJD".repeat(1_750_000)}` };
    const text = `${"😀".repeat(16_383)}needle${"x😀".repeat(30_000)}`;
    await chat.sendMessage({ id: "q", text, files: [file] });
    expect((await app.stored())[0].parts).toEqual([{ type: "text", text }, file]);
    expect(await listIds(app, { search: "😀needle" })).toEqual(["default"]);
    chat.setMessages([message("q", "user", "Short")]);
    await expect.poll(() => app.storedTexts()).toEqual(["Short"]);
    expect(await listIds(app, { search: "needle" })).toEqual([]);
  });

  test("searches titles and text in any script and case, with % and _ as themselves", async () => {
    const app = await withChats({
      de: "Große ÄPFEL",
      el: "ΟΔΟΣ",
      tr: "İstanbul",
      zh: `你好${"世界".repeat(20)}`,
      sign: "100% a_b",
      other: "1000 axb",
    });
    await app.store.rename(app.user, "other", "Привет");
    const searches = {
      "GROSSE äpfel": "de",
      οδος: "el",
      istanbul: "tr",
      你好: "zh",
      ["世界".repeat(15)]: "zh",
      "0%": "sign",
      a_b: "sign",
      ПРИВЕТ: "other",
    };
    for (const [search, id] of Object.entries(searches))
      expect(await listIds(app, { search }), `search for ${search}`).toEqual([id]);
    expect(await listIds(app, { search: "AN ANSWER", limit: 9 })).toHaveLength(6);
    expect(await listIds(app, { search: "parts" })).toHaveLength(0);
  });

  test("pages through chats of the same moment, and a rename moves none", async () => {
    const app = appWith("A");
    const ids = ["a", "B", "c", "é", "10", "9", "z"];
    await Promise.all(
      ids.map((id, n) =>
        app.store.write(app.user, id, {
          stamp: app.user + n,
          put: [],
          remove: [],
          head: { version: 1, title: id, updatedAt: n < 5 ? 2 ** 41 : 1 },
        }),
      ),
    );
    const all = await app.store.list(app.user);
    await app.store.rename(app.user, all.at(-1).id, all.at(-1).title);
    const paged = [];
    for (let page; (page = await app.store.list(app.user, { limit: 2, after: paged.at(-1) })).length;)
      paged.push(...page);
    expect(paged).toEqual(all);
    expect(all).toHaveLength(7);
    expect(all[0].updatedAt).toBe(2 ** 41);
  });

  test("somebody else's chat is one that does not exist", async () => {
    const app = await withChats({ mine: "Secret" });
    const other = `${app.user}2`;
    const theirs = app.storage(other);
    await theirs.rename("mine", "Taken");
    await theirs.delete("mine");
    expect(await theirs.load("mine")).toBeNull();
    expect(await theirs.list({ search: "secret" })).toEqual([]);
    await (await app.open({ owner: other, id: "mine" })).sendMessage("Theirs");
    expect(app.model.requests.at(-1).input.messages).toEqual([{ role: "user", content: "Theirs" }]);
    await app.store.deleteAll(other);
    expect(await app.store.list(other)).toEqual([]);
    expect(await app.storedTexts("mine")).toEqual(["Secret", "An answer"]);
  });

  test("eight devices that write at once make eight branches", async () => {
    const app = appWith(({ messages }) => `To ${messages.at(-1).content}`);
    const chats = await Promise.all(Array.from({ length: 8 }, () => app.open()));
    await Promise.all(chats.map((chat, n) => chat.sendMessage(`Q${n}`)));
    expect((await app.storedTexts()).sort()).toEqual(chats.flatMap((_, n) => [`Q${n}`, `To Q${n}`]).sort());
    expect((await app.open()).getSnapshot().messages[0].branch.count).toBe(8);
  });

  test("an answer that is under way neither brings a deleted chat back, nor enters the next under its id", async () => {
    const app = appWith((_, n) => (n ? "New" : ["Old", { pause: true }, "!"]));
    const chat = await app.open();
    const rested = chat.sendMessage("First");
    await expect.poll(() => textIn(lastOf(chat))).toBe("Old");
    await app.store.delete(app.user, "default");
    await (await app.open()).sendMessage("Second");
    app.model.next();
    await rested;
    expect(await app.storedTexts()).toEqual(["Second", "New"]);
  });
}
