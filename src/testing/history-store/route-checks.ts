// Checks of a store through a real route.
import type { ChatSummary } from "../../message/saved.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { ChatHead, HistoryStore } from "../../server/history/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { scriptedModel } from "../scripted-model.ts";
import { assertEqual, waitForEqual, type StoreChecks } from "./check.ts";
import { createQuestion, TestRoute, toOperation } from "./test-route.ts";

const AWKWARD_TEXTS = ["a\0b", "\ud800 half", "😀 é", `'"; DROP TABLE chats; --`, "100%_\\", "$1 ?", "__proto__"];

/** Makes a chat for each id, with that question and an answer. */
async function createChats(store: HistoryStore, owner: string, questions: Record<string, string>): Promise<TestRoute> {
  const route = new TestRoute(store, owner);
  for (const [id, text] of Object.entries(questions)) await route.ask(id, createQuestion(text));
  return route;
}

async function assertFinds(route: TestRoute, search: string, ids: string[]): Promise<void> {
  assertEqual(`a search for ${JSON.stringify(search)}`, (await route.listIds({ search })).sort(), ids);
}

/** What every store must do, also one that was written for version 0.2.0. */
export const ROUTE_CHECKS: StoreChecks = {
  async "keeps branches, parts, usage and ratings"(store, createOwner) {
    const usage = { prompt_tokens: 1, completion_tokens: 2 };
    const data = { type: "data", name: "d", data: null } as const;
    const model = scriptedModel((_, n) => [{ reasoning: "Hm" }, { tool: "f", result: [n] }, data, `A${n}`, { usage }]);
    const route = new TestRoute(store, createOwner(), model);
    await route.ask("c", createQuestion("Q", "q"));
    const answerId = await route.ask("c", "q");
    await route.push("c", toOperation({ type: "rate", id: answerId, rating: "up" }));

    const chat = await store.load(route.owner, "c");
    assertEqual("the chat's id", chat?.id, "c");
    assertEqual("the title", chat?.title, "Q");
    assertEqual("the leaf", chat?.leafId, answerId);
    assertEqual("the texts", await route.loadTexts("c"), ["A0", "A1", "Q"]);
    assertEqual("the answers to the question", chat?.messages.filter(({ parentId }) => parentId === "q").length, 2);
    const answer = await route.loadMessage("c", answerId);
    const partTypes = answer?.parts.map(({ type }) => type).filter((type) => type !== "step");
    assertEqual("the parts", partTypes, ["reasoning", "tool-call", "data", "text"]);
    assertEqual("the tool's result", answer?.parts.find((part) => part.type === "tool-call")?.result, [1]);
    assertEqual("the rating", answer?.rating, "up");
    assertEqual("the usage", answer?.usage?.completion_tokens, 2);
  },

  async "treats any text as text: in an owner, an id, a message, a title and a search"(store, createOwner) {
    for (const text of AWKWARD_TEXTS) {
      const route = new TestRoute(store, createOwner(text));
      const listTitles = async () => (await store.list(route.owner)).map(({ title }) => title);
      await route.ask(text, createQuestion(text, text));
      assertEqual("the message", await route.loadMessage(text, text), createQuestion(text, text));
      assertEqual("the titles", await listTitles(), [text]);
      await assertFinds(route, text, [text]);
      await route.call({ do: "rename", id: text, title: `${text}!` });
      assertEqual("the titles after a rename", await listTitles(), [`${text}!`]);
      await route.call({ do: "delete", id: text });
      assertEqual("the titles after a delete", await listTitles(), []);
    }
  },

  async "keeps a file of 5 MB and a long text, and leaves nothing behind when they shrink"(store, createOwner) {
    const route = new TestRoute(store, createOwner());
    const url = `data:image/png;base64,${"QUJD".repeat(1_750_000)}`;
    const question = createQuestion(`${"😀".repeat(16_383)}needle${"x😀".repeat(60_000)}`, "q");
    const message: ChatMessage = {
      ...question,
      parts: [...question.parts, { type: "file", mediaType: "image/png", url }],
    };
    await route.push("c", toOperation({ type: "edit", message, parentId: null, createdAt: Date.now() }));
    assertEqual("the large message", await route.loadMessage("c", "q"), message);
    await assertFinds(route, "😀needle", ["c"]);

    const short = createQuestion("Short", "q");
    const put = [{ id: "q", parentId: null, message: short, base: { partCount: message.parts.length } }];
    await route.push("c", toOperation({ type: "setMessages", put, removed: [], leafId: "q" }));
    assertEqual("the shortened message", await route.loadMessage("c", "q"), short);
    await assertFinds(route, "needle", []);
  },

  async "searches titles and text in any script and case, with % and _ as themselves"(store, createOwner) {
    const questions = { de: "Große ÄPFEL", el: "ΟΔΟΣ", tr: "İstanbul", sign: "100% a_b", other: "1000 axb" };
    const route = await createChats(store, createOwner(), { ...questions, zh: `你好${"世界".repeat(20)}` });
    await store.rename(route.owner, "other", "Привет");
    await assertFinds(route, "GROSSE äpfel", ["de"]);
    await assertFinds(route, "οδος", ["el"]);
    await assertFinds(route, "istanbul", ["tr"]);
    await assertFinds(route, "你好", ["zh"]);
    await assertFinds(route, "世界".repeat(15), ["zh"]);
    await assertFinds(route, "0%", ["sign"]);
    await assertFinds(route, "a_b", ["sign"]);
    await assertFinds(route, "ПРИВЕТ", ["other"]);
    await assertFinds(route, "AN ANSWER", ["de", "el", "other", "sign", "tr", "zh"]);
    // This word is in the JSON of every message, and in the text of none.
    await assertFinds(route, "type", []);
  },

  async "pages through chats of the same moment, and a rename moves none"(store, createOwner) {
    const owner = createOwner();
    const ids = ["a", "B", "c", "é", "10", "9", "z"];
    for (const [index, id] of ids.entries()) {
      const updatedAt = index < 5 ? 2 ** 41 : 1;
      const head: ChatHead = { version: 1, title: id, titledBy: "user", updatedAt, leafId: null, life: id, claims: [] };
      await store.write(owner, id, { after: undefined, stamp: createRandomId(), head, put: [], remove: [] });
    }
    const all = await store.list(owner);
    assertEqual("the number of chats", all.length, ids.length);
    assertEqual("the newest chat's time", all[0]?.updatedAt, 2 ** 41);

    await store.rename(owner, "9", "9");
    const paged: ChatSummary[] = [];
    for (let page = 0; page < ids.length; page++) {
      paged.push(...(await store.list(owner, { limit: 2, after: paged.at(-1) })));
    }
    assertEqual("the pages", paged, all);
  },

  async "treats somebody else's chat as one that does not exist"(store, createOwner) {
    const mine = await createChats(store, createOwner(), { c: "Secret" });
    const model = scriptedModel("Reply");
    const theirs = new TestRoute(store, createOwner(), model);
    await theirs.call({ do: "rename", id: "c", title: "Taken" });
    await theirs.call({ do: "delete", id: "c" });
    assertEqual("the chat for another user", (await theirs.pull("c")).chat, null);
    await assertFinds(theirs, "secret", []);
    await theirs.ask("c", createQuestion("Theirs"));
    assertEqual("the model's input", model.requests[0]?.input.messages, [{ role: "user", content: "Theirs" }]);

    await store.deleteAll(theirs.owner);
    assertEqual("the chats after deleteAll", await theirs.listIds(), []);
    assertEqual("the first user's texts", await mine.loadTexts("c"), ["An answer", "Secret"]);
    assertEqual("the first user's title", (await store.load(mine.owner, "c"))?.title, "Secret");
  },

  async "makes eight branches of eight devices that write at once"(store, createOwner) {
    const route = new TestRoute(store, createOwner(), scriptedModel("A"));
    const questions = Array.from({ length: 8 }, (_, index) => `Q${index}`);
    await Promise.all(questions.map((text) => route.ask("c", createQuestion(text))));
    assertEqual("the texts", await route.loadTexts("c"), [...questions.map(() => "A"), ...questions]);
  },

  async "keeps a running answer out of a deleted chat, and out of the next with its id"(store, createOwner) {
    const model = scriptedModel((_, n) => (n === 0 ? ["Old", { pause: true }, "!"] : "New"));
    const route = new TestRoute(store, createOwner(), model);
    const oldAnswer = route.streamAnswer("c", createQuestion("First"));
    try {
      await Promise.race([oldAnswer, waitForEqual("the calls to the model", () => model.requests.length, 1)]);
      await store.delete(route.owner, "c");
      await route.ask("c", createQuestion("Second"));
    } finally {
      model.next();
    }
    await oldAnswer;
    assertEqual("the texts", await route.loadTexts("c"), ["New", "Second"]);
  },

  async "applies a repeated operation once"(store, createOwner) {
    const route = new TestRoute(store, createOwner());
    const id = await route.ask("c", createQuestion("Q"));
    const rateUp = toOperation({ type: "rate", id, rating: "up" });
    const { results } = await route.push("c", rateUp);
    await route.push("c", toOperation({ type: "rate", id, rating: "down" }));
    assertEqual("the repeat's result", (await route.push("c", rateUp)).results, results);
    assertEqual("the rating", (await route.loadMessage("c", id))?.rating, "down");
  },
};

/** What only a store from `createHistoryStore` can do. */
export const ROW_ROUTE_CHECKS: StoreChecks = {
  async "searches by several words in any order, without accents or Markdown marks"(store, createOwner) {
    const route = await createChats(store, createOwner(), { both: "Crème **brû**lée", one: "Crème fraîche" });
    await assertFinds(route, "brulee answer creme", ["both"]);
    await assertFinds(route, "creme", ["both", "one"]);
    await assertFinds(route, "brulee fraiche", []);
  },

  async "finds a word that lies across two chunks"(store, createOwner) {
    const route = await createChats(store, createOwner(), { c: `${"x".repeat(131_069)}needle${"y".repeat(1000)}` });
    await assertFinds(route, "xneedley", ["c"]);
  },

  async "gives a page only the messages that have changed"(store, createOwner) {
    const route = new TestRoute(store, createOwner());
    const id = await route.ask("c", createQuestion("Q"));
    const before = await route.pull("c");
    await route.push("c", toOperation({ type: "rate", id, rating: "up" }));
    const { chat } = await route.pull("c", before.chat?.cursor);
    const changedIds = chat?.messages.map(({ message }) => message.id);
    assertEqual("the changed messages", changedIds, [id]);
  },
};
