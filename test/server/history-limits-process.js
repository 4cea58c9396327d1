// Sends a server with `history` the costliest requests that its limits allow. The test runs it with a small heap.
// Usage: node history-limits-process.js <memory|sqlite|0.2.0> <scenario>. It prints each request's outcome and CPU time.
import Database from "libsql";
import { createAIStreamServer, memoryChats } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import * as released from "../released/0.2.0.js";

const [storeName, scenarioName] = process.argv.slice(2);
const STORES = {
  memory: () => memoryChats(),
  sqlite: () => sqliteChats(new Database(":memory:")),
  // This store normalises text for search with the code of 0.2.0, which the Unicode scenarios overwhelm.
  "0.2.0": () => released.sqliteChats(new Database(":memory:")),
};

async function* model(input) {
  // A provider holds its request as JSON.
  yield { type: "text", delta: `Read ${JSON.stringify(input).length} characters.` };
}

const server = createAIStreamServer({ model, history: { store: STORES[storeName](), owner: () => "me" } });
const toURL = (call) => `http://localhost/?history=${encodeURIComponent(JSON.stringify({ id: "c", ...call }))}`;
const { scope } = await (await server.fetch(new Request(toURL({ do: "pull" })))).json();

/** Reads the response without keeping it, so that only the server's memory counts. */
async function measure(name, url, body) {
  const start = process.cpuUsage();
  const headers = { accept: "application/x-ndjson" };
  const response = await server.fetch(new Request(url, body ? { method: "POST", body, headers } : { headers }));
  let head = "";
  for await (const chunk of response.body) if (head.length < 500) head += Buffer.from(chunk.subarray(0, 500));
  const limit = /limit of ([^."]+)/.exec(head)?.[1];
  const hasFailed = !response.ok || /"rejected"|"type":"error"/.test(head);
  const { user, system } = process.cpuUsage(start);
  const outcome = limit ?? (hasFailed ? head.slice(0, 200) : "ok");
  console.log(JSON.stringify({ name, outcome, ms: Math.round((user + system) / 1000) }));
  return outcome === "ok";
}

let lastId = 0;
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const withIds = (operations) => operations.map((operation) => ({ opId: `op${++lastId}`, ...operation }));
const text = (value) => ({ type: "text", text: value });
const get = (call) => measure(call.do, toURL(call));
const post = (name, call, body) => measure(name, toURL(call), Buffer.from(JSON.stringify(body)));
const push = (name, ...operations) => post(name, { do: "push", scope }, { operations: withIds(operations) });
const save = (name, messages) => post(name, { do: "save" }, { id: "c", messages, removed: [] });
const removal = (id) => ({ type: "setMessages", put: [], removed: [{ id, base: { revision: 1000 } }] });

/** Adds messages that follow each other, `m${from}` first. */
function append(from, count, getParts) {
  const put = many(count, (index) => {
    const id = `m${from + index}`;
    const message = { id, role: (from + index) % 2 ? "assistant" : "user", parts: getParts() };
    return { id, parentId: from + index > 0 ? `m${from + index - 1}` : null, message };
  });
  return push("append", { type: "setMessages", put, removed: [], leafId: put.at(-1).id });
}

/** Adds messages until a limit refuses them, and returns how many are stored. */
async function fill(count, getParts) {
  let total = 0;
  while (await append(total, count, getParts)) total += count;
  return total;
}

function takeTurn(parts, parentId) {
  const message = { id: `q${++lastId}`, role: "user", parts };
  const operations = withIds([
    { type: "edit", message, parentId, createdAt: 1 },
    { type: "startTurn", answerId: `a${lastId}`, mode: "new", placement: { parentId: message.id, createdAt: 2 } },
  ]);
  return measure("turn", "http://localhost/", Buffer.from(JSON.stringify({ $chat: { id: "c", scope, operations } })));
}

/** Does all that a user can do with a chat of `count` messages. */
async function exerciseChat(count) {
  await get({ do: "pull" });
  await get({ do: "load" });
  await get({ do: "list", search: "nowhere else" });
  await push("rate", { type: "rate", id: "m0", rating: "up" });
  await save(
    "rate all",
    many(count, (index) => ({ message: { id: `m${index}`, rating: "down" } })),
  );
  await push("remove", removal(`m${count - 1}`));
  if (count > 2) await push("remove", removal(`m${count - 2}`));
  await takeTurn([text("More")], count > 2 ? `m${count - 3}` : null);
}

async function sendMany(count, getParts) {
  if (await append(0, count, getParts)) await exerciseChat(count);
}

const sendOne = (getParts) => sendMany(1, getParts);

const SCENARIOS = {
  "expanding text": () => sendOne(() => [text("\ufdfa".repeat(6_500_000))]),
  "expanding parts": () => sendMany(2, () => many(5000, () => text("\ufdfa".repeat(650)))),
  "tiny expanding parts": () => sendMany(64, () => many(5000, () => text("\ufdfa".repeat(6)))),
  "combining marks": () => sendOne(() => [text(`a${"\u0301\u0316".repeat(4_900_000)}`)]),
  "alternating accents": () => sendOne(() => [text("éa".repeat(6_500_000))]),
  "markdown marks": () => sendOne(() => [text("](a)\n_a*\0".repeat(1_200_000))]),
  "tiny parts": async () => exerciseChat(await fill(50, () => many(5000, () => ({ type: "step" })))),
  "large turn": () => takeTurn([text("語".repeat(6_500_000))], null),
  "full of characters": async () => exerciseChat(await fill(10, () => [text(`語${"word ".repeat(330_000)}`)])),
  "three large messages": async () => exerciseChat(await fill(1, () => [text(`語${"word ".repeat(4_000_000)}`)])),
  "full of values": async () =>
    exerciseChat(await fill(1, () => [{ type: "data", name: "d", data: many(470_000, () => ({})) }])),
  "full of small values": async () =>
    exerciseChat(await fill(10_000, () => [{ type: "data", name: "d", data: many(44, () => ({})) }])),
  "full of messages": async () => exerciseChat(await fill(25_000, () => [text("A short message.")])),
  async "long ids"() {
    const parts = many(5000, () => ({ type: "step" }));
    const toEdit = (index) => {
      const message = { id: `${index}`.padEnd(200, "\0"), role: "user", parts };
      return { type: "edit", message, parentId: null, createdAt: 1 };
    };
    await push("edit", ...many(10, toEdit));
    await get({ do: "pull" });
  },
  async "100 operations"() {
    await append(0, 50_000, () => [text("A short message.")]);
    await push("remove", ...many(100, (index) => removal(`m${49_999 - index}`)));
    // Past a limit, the operations of a request are tried again one by one.
    const put = many(400, (index) => ({
      id: `n${index}`,
      parentId: null,
      message: { id: `n${index}`, role: "user", parts: [] },
    }));
    const tooMany = { type: "setMessages", put, removed: [] };
    await push("refused", tooMany, ...many(99, (index) => removal(`m${49_899 - index}`)));
  },
};

await SCENARIOS[scenarioName]();
