import Database from "libsql";
import { createChat, memoryStorage, serverStorage } from "octet-chat";
import { createAIStreamServer, memoryChats, tool, withTools } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { describe, expect, test, vi } from "vitest";
import * as released from "../released/0.2.0.js";
import { connectTo, lastOf, message, texts } from "../support/chats.ts";
import { run } from "../support/commands.ts";
import { answer, append, createHistoryRoute, many, remove, replace } from "../support/history-requests.ts";
import { plain } from "../support/history.ts";

const overLimit = (limit) => `This chat is over the limit of ${limit}. Start a new one.`;
const OVER_QUOTA = "Your chats are over the limit of 10000 bytes. Delete a chat to make room.";
const withData = (id, count) => ({
  id,
  role: "user",
  parts: [{ type: "data", name: "d", data: many(count, () => 0) }],
});
const getIds = async (route) => (await route.pull()).messages.map((saved) => saved.message.id);

async function openChat(kit, connection, id = "c") {
  const chat = kit.createChat({ ...connection, id, storage: kit.serverStorage(connection) });
  chat.subscribe(() => {});
  await expect.poll(() => chat.getSnapshot().loading).toBe(false);
  return chat;
}

async function* neverAnswer(_, signal) {
  yield { type: "text", delta: "So" };
  await new Promise((resolve) => signal.addEventListener("abort", resolve));
}

describe.each([
  ["memory", memoryChats],
  ["SQLite", () => sqliteChats(new Database(":memory:"))],
])("maxBytesPerOwner in %s", (_, createStore) => {
  /** The owner has 20 KB, and the limit is 10 KB. */
  async function createFullRoute() {
    const store = createStore();
    const unlimited = await createHistoryRoute({ store });
    await unlimited.push(append([message("q", "user", "x".repeat(20_000)), message("a", "assistant")]));
    return createHistoryRoute({ store, maxBytesPerOwner: 10_000 });
  }

  test("counts bytes over all of one owner's chats", async () => {
    const options = { store: createStore(), maxBytesPerOwner: 10_000 };
    const large = append([message("q", "user", "語".repeat(2000))]);
    expect(await (await createHistoryRoute({ ...options, id: "a" })).push(large)).toEqual(["ok"]);
    expect(await (await createHistoryRoute({ ...options, id: "b" })).push(large)).toEqual([OVER_QUOTA]);
    expect(await (await createHistoryRoute({ ...options, owner: () => "you" })).push(large)).toEqual(["ok"]);
  });

  test.each([
    ["the current page", { createChat, serverStorage }],
    ["a 0.2.0 page", released],
  ])("refuses a question from %s, and names the limit", async (_name, kit) => {
    const route = await createFullRoute();
    const chat = await openChat(kit, route.connection);
    await chat.sendMessage("More");
    expect(chat.getSnapshot().error).toMatchObject({ code: "too_large", message: OVER_QUOTA });
    expect(await getIds(route)).toEqual(["q", "a"]);
  });

  test("still lets the owner read, rate, rename and remove, even beside a refused change", async () => {
    const route = await createFullRoute();
    const results = await route.push(append([message("b", "user")], "a"), { type: "rate", id: "q", rating: "up" });
    expect(results).toEqual([OVER_QUOTA, "ok"]);
    await route.call({ do: "save" }, { id: "c", messages: [{ message: { id: "a", rating: "down" } }], removed: [] });
    expect((await route.pull()).messages.map((saved) => saved.message.rating)).toEqual(["up", "down"]);
    await serverStorage(route.connection).rename("c", "Full");
    expect(await route.push(remove("a"))).toEqual(["ok"]);
    expect(await route.call({ do: "load" })).toMatchObject({ title: "Full", messages: [{ message: { id: "q" } }] });
  });

  test("accepts questions again after a chat is deleted", async () => {
    const route = await createFullRoute();
    await serverStorage(route.connection).delete("c");
    const chat = await openChat({ createChat, serverStorage }, route.connection, "new");
    await chat.sendMessage("Hi");
    expect(texts(chat)).toEqual(["Hi", "ok"]);
  });

  test("counts an error that comes with a message's removal from the queue", async () => {
    const route = await createHistoryRoute({ store: createStore(), maxBytesPerOwner: 10_000 });
    await route.push({ type: "send", message: message("q", "user"), createdAt: 1, queued: { answerId: "a" } });
    const error = { code: "network", message: "x".repeat(20_000) };
    const placement = { parentId: "q", createdAt: 1, dequeue: {} };
    expect(await route.push({ type: "abandonTurn", answerId: "a", placement, error })).toEqual([OVER_QUOTA]);
  });
});

test("maxBytesPerOwner throws with a store that was written for 0.2.0", () => {
  const history = { store: released.memoryChats(), owner: () => "me", maxBytesPerOwner: 1 };
  expect(() => createAIStreamServer({ model: neverAnswer, history })).toThrow("needs a built-in store");
});

test("a rating is stored past the quota although a server has died in the middle of an answer", async () => {
  const writer = await createHistoryRoute({ model: neverAnswer });
  await writer.startTurn(append([message("q", "user")]), answer("a", "q"));
  const route = await createHistoryRoute({ store: writer.store, maxBytesPerOwner: 1 });
  vi.spyOn(Date, "now").mockReturnValue(Date.now() + 600_000);
  expect(await route.push({ type: "rate", id: "q", rating: "up" })).toEqual(["ok"]);
  expect((await route.pull()).leases).toEqual([]);
});

describe("a chat's limits", () => {
  test("refuse the 50,001st message, and accept one after a removal", async () => {
    const route = await createHistoryRoute();
    expect(await route.push(append(many(50_000, (n) => message(`m${n}`, "user"))))).toEqual(["ok"]);
    const oneMore = append([message("more", "user")], "m0");
    expect(await route.push(oneMore)).toEqual([overLimit("50000 messages")]);
    expect(await route.push(remove("m49999"), oneMore)).toEqual(["ok", "ok"]);
  });

  test("count the characters of metadata", async () => {
    const route = await createHistoryRoute();
    const ids = many(5, (n) => `m${n}`);
    await route.push(append(ids.map((id) => message(id, "user"))));
    const metadata = { note: "x".repeat(15_000_000) };
    const results = [];
    for (const [n, id] of ids.entries()) {
      results.push(...(await route.push(replace({ ...message(id, "user"), metadata }, ids[n - 1] ?? null))));
    }
    expect(results).toEqual(["ok", "ok", "ok", "ok", overLimit("67108864 characters")]);
    expect(await route.push(append([message("small", "user")], "m4"))).toEqual(["ok"]);
    await serverStorage(route.connection).delete("c");
    expect(await route.pull()).toBe(null);
  });

  test("count JSON values, in metadata too, and then still accept a plain question", async () => {
    const route = await createHistoryRoute();
    for (const id of ["a", "b", "c"]) expect(await route.push(append([withData(id, 999_900)]))).toEqual(["ok"]);
    const refusal = [overLimit("3000000 JSON values")];
    expect(await route.push(append([withData("d", 500)]))).toEqual(refusal);
    expect(await route.push(append([{ ...message("d", "user"), metadata: { list: many(500, () => 0) } }]))).toEqual(
      refusal,
    );
    expect(
      await route.push(
        append(
          many(100, (n) => message(`m${n}`, "user")),
          "c",
        ),
      ),
    ).toEqual(["ok"]);
    await (await route.startTurn(append([message("q", "user")], "m99"), answer("answer", "q"))).text();
    const [stored] = (await route.store.read("me", "c", ["answer"])).messages;
    expect(stored.message).toMatchObject({ status: "done", parts: [{ text: "ok" }] });
  });

  test("count the id that each part's row repeats", async () => {
    const route = await createHistoryRoute();
    const parts = many(5000, () => ({ type: "step" }));
    const results = await route.push(append(many(12, (n) => ({ id: `${n}`.padEnd(200, "\0"), role: "user", parts }))));
    expect(results).toEqual([overLimit("67108864 characters")]);
  });

  test("refuse anything but a number as the index of a tool call", async () => {
    const route = await createHistoryRoute();
    const calls = [{ nth: [[0]], id: "call", state: "running" }];
    const [refusal] = await route.push({ type: "updateCalls", answerId: "a", calls, outcome: {} });
    expect(refusal).toMatch(/nth.*a whole number/);
  });

  test("refuse the 101st answer that runs at once", async () => {
    const route = await createHistoryRoute({ model: neverAnswer });
    await route.push(append([message("q", "user")]));
    for (let n = 0; n < 100; n++) await route.startTurn(answer(`a${n}`, "q"));
    expect(await (await route.startTurn(answer("extra", "q"))).text()).toContain(overLimit("100 answers at once"));
    expect((await route.pull()).leases).toHaveLength(100);
    await route.store.delete("me", "c");
  });
});

describe("a value that is nested 20,000 deep", () => {
  const json = `{"q":${"[".repeat(20_000)}${"]".repeat(20_000)}}`;
  const deep = JSON.parse(json);
  const call = (name, delta = "{}") => [
    { type: "tool-start", id: "call", name },
    { type: "tool-args", id: "call", delta },
    { type: "end", reason: "tool_calls" },
  ];
  const EVENTS = {
    "the arguments of a server's tool": call("plain", json),
    "the arguments of a page's tool": call("inPage", json),
    "arguments that never close": call("plain", json.slice(0, 20_000)),
    "the result of a server's tool": call("deep"),
    "the result of a page's tool": call("inPage"),
    data: [{ type: "data", name: "tree", data: deep }],
    metadata: [{ type: "metadata", metadata: deep }],
  };

  describe.each(["the server", "the browser"])("leaves the answer in %s as the page shows it", (place) => {
    test.each(Object.keys(EVENTS))("in %s", async (name) => {
      async function* model({ messages }) {
        yield { type: "text", delta: "Text." };
        if (messages.at(-1).role !== "tool") yield* EVENTS[name];
      }
      const tools = { plain: tool({ execute: () => "found" }), deep: tool({ execute: () => deep }), inPage: tool({}) };
      const agent = withTools(model, { tools });
      const connection =
        place === "the server" ? (await createHistoryRoute({ model: agent })).connection : connectTo(agent);
      const storage = place === "the server" ? serverStorage(connection) : memoryStorage();
      const chat = createChat({ ...connection, storage, id: "c", tools: { inPage: () => deep } });
      await chat.sendMessage("Go");

      expect(["done", "error"]).toContain(lastOf(chat).status);
      const loadAnswer = async () => plain((await storage.load("c")).messages.at(-1).message);
      await expect.poll(loadAnswer, { timeout: 3000 }).toEqual(plain(lastOf(chat)));
    });
  });
});

// history-limits-process.js has more scenarios, which take minutes in all.
test.each([
  ["memory", "expanding parts"],
  ["sqlite", "expanding text"],
  ["sqlite", "combining marks"],
  ["0.2.0", "full of values"],
])("a server with a heap of 512 MB and a %s store survives %s", async (store, scenario) => {
  const args = ["--max-old-space-size=512", "test/server/history-limits-process.js", store, scenario];
  const output = await run(".", process.execPath, ...args);
  expect(JSON.parse(output.trim().split("\n").at(-1))).toMatchObject({ name: "turn", outcome: "ok" });
});
