// The places where a session's chats are kept, and the ways in which they fail. `world.storeState` is the current one.
import Database from "libsql";
import { openPage } from "./browser.ts";
import { never, now, sleep } from "./clock.ts";
import { compile, createRuntime } from "./runtime.ts";

export const CHAT_ID = "chat";
export const USERS = ["ann", "bob"];
export const STORE_STATES = ["up", "up", "down", "slow", "replies lost", "writes hang 5 s", "down", "writes hang 15 s"];

const WRITE_DELAYS_MS = { "writes hang 5 s": 5000, "writes hang 15 s": 15_000 };
const SLOW_MS = 400;
const READING_PREFIXES = ["load", "list", "read", "get", "find", "pull"];
const UNIX_EPOCH_JULIAN_DAY = 2_440_587.5;
const DAY_MS = 86_400_000;

const loadStores = compile(`
  export { memoryChats, memoryStreams } from "./src/entries/server.ts";
  export { sqliteChats } from "./src/entries/sql.ts";
  export { findUnderlyingDatabase } from "./src/server/history/history-store.ts";
`);
const loadReleasedStores = compile(`export { memoryChats } from "./test/released/0.2.0.js"`);
const loadBrowserStorage = compile(`export { indexedDBStorage } from "./src/entries/index.ts"`);

/** Makes a call to a store in the given state. A write that hangs is applied when the wait is over. */
async function callStore(state: string, isWrite: boolean, runtime, call) {
  if (!runtime.isAlive) return never();
  const hangMs = isWrite ? WRITE_DELAYS_MS[state] : undefined;
  await sleep(hangMs ?? (state === "slow" ? SLOW_MS : 0));
  const outcome = state === "down" ? Promise.reject(new Error("The store is down")) : call();
  await outcome.catch(() => {});
  if (!runtime.isAlive) return never();
  if (isWrite && state === "replies lost") throw new Error("The reply was lost");
  return outcome;
}

/** Returns a copy of `object` whose methods are called through `intercept(name, args, call)`. */
function interceptMethods(object, intercept) {
  const copy = Object.create(object);
  for (const name of Reflect.ownKeys(object)) {
    const value = object[name];
    if (typeof value === "function") {
      copy[name] = (...args) => intercept(String(name), args, async () => object[name](...args));
    }
  }
  return copy;
}

/** Opens a SQLite database in which `julianday('now')` is the session's time. `onRows` gets all that is read. */
function openSQLite(onRows = (_rows) => {}) {
  const db = new Database(":memory:");
  db.exec("CREATE TABLE test_clock (day REAL); INSERT INTO test_clock VALUES (0)");
  const setDay = db.prepare("UPDATE test_clock SET day = ?");
  const statements = new Map();

  function prepare(sql) {
    const mappedSQL = sql.replaceAll("julianday('now')", "(SELECT day FROM test_clock)");
    if (!statements.has(sql)) statements.set(sql, db.prepare(mappedSQL));
    function execute(method, values) {
      if (mappedSQL !== sql) setDay.run(UNIX_EPOCH_JULIAN_DAY + now() / DAY_MS);
      const result = statements.get(sql)[method](...values);
      if (method === "all") onRows(result);
      return result;
    }
    return { all: (...values) => execute("all", values), run: (...values) => execute("run", values) };
  }

  return { prepare, exec: (sql) => db.exec(sql), close: () => db.close() };
}

/** Creates what the server processes share: the chats, and the logs of resumable answers. Its clock is the true one. */
export function createDatabase(world, onRows?) {
  const { globals } = createRuntime();
  const stores = loadStores(globals);
  const { storage } = world.settings;
  const sqlite = storage === "sqliteChats" ? openSQLite(onRows) : undefined;
  const { memoryChats } = storage === "0.2.0 memoryChats" ? loadReleasedStores(globals) : stores;
  const directStore = sqlite ? stores.sqliteChats(sqlite) : memoryChats();
  const streams = stores.memoryStreams();
  const load = (user) => directStore.load(user, CHAT_ID);

  /** Returns the store of one process, whose copy of the package is `kit`. */
  function connectToChats(kit, runtime, getState: () => string) {
    function intercept(name, args, call) {
      const isWrite = !READING_PREFIXES.some((prefix) => name.startsWith(prefix));
      async function writeAndObserve() {
        const result = await call();
        const owners = USERS.includes(args[0]) ? [args[0]] : USERS;
        for (const user of owners) world.observe(user, await load(user));
        return result;
      }
      return callStore(getState(), isWrite, runtime, isWrite && database.observesWrites ? writeAndObserve : call);
    }

    // A store whose own methods are wrapped is used through `read` and `write`, as one written for 0.2.0 is.
    if (storage.endsWith(" memoryChats")) return interceptMethods(directStore, intercept);
    const rows = stores.findUnderlyingDatabase(sqlite ? kit.sqliteChats(sqlite) : directStore);
    return kit.createHistoryStore(interceptMethods(rows, intercept));
  }

  const connectToStreams = (runtime) =>
    interceptMethods(streams, (_name, _args, call) => (runtime.isAlive ? call() : never()));

  const database = { observesWrites: true, load, connectToChats, connectToStreams, close: () => sqlite?.close() };
  return database;
}

/** Returns a function that reads a user's chat from a browser's IndexedDB, through a page that never fails. */
export function createIndexedDBReader(browser) {
  const { indexedDBStorage } = loadBrowserStorage(openPage(browser).globals);
  return (user) => indexedDBStorage(user).load(CHAT_ID);
}

/** Returns an app's own storage: the tab's `indexedDBStorage`, with the faults of `world.storeState`. */
export function createBrowserStorage(world, tab) {
  const { user, page } = tab;
  const inner = tab.kit.indexedDBStorage(user);
  const call = (isWrite, work) => callStore(world.storeState, isWrite, page, work);
  let isSaving = false;

  /** A write that is still waiting when its page closes is lost. */
  async function write(work) {
    if (!page.isAlive) return never();
    await work();
    void world.observeStore(user);
  }

  async function save(change, options) {
    world.trace?.(`${tab.name} saves${options?.leaving ? " as it leaves" : ""} ${JSON.stringify(change)}`);
    if (options?.leaving) return write(() => inner.save(change, options));
    world.check("a chat makes one save at a time", !isSaving);
    isSaving = true;
    try {
      await call(true, () => write(() => inner.save(change, options)));
    } finally {
      isSaving = false;
    }
  }

  async function load(id) {
    const chat = await call(false, () => (page.isAlive ? inner.load(id) : never()));
    tab.hasReadChat = true;
    return chat;
  }

  const name = world.settings.named ? user : undefined;
  return { ...inner, name, load, save, delete: (id) => call(true, () => write(() => inner.delete(id))) };
}
