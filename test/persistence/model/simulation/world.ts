// Everything in one session: two devices with their tabs, the network, two server processes, and the store.
import { checkModelInput, checkSnapshot, checkStoredChat } from "../invariants.ts";
import { describeMessages, describeStoredChat, SessionHistory } from "../history.ts";
import { createBrowser, openPage } from "./browser.ts";
import { now, resetClock, START_TIME } from "./clock.ts";
import { createNetwork, ROUTE } from "./network.ts";
import { compile } from "./runtime.ts";
import { createTool, startServer } from "./server.ts";
import { CHAT_ID, createBrowserStorage, createDatabase, createIndexedDBReader, USERS } from "./stores.ts";

export const STORAGES = ["browser storage", "memoryChats", "sqliteChats", "wrapped memoryChats", "0.2.0 memoryChats"];

export type Settings = {
  /** One of `STORAGES`. All but the first are used through `serverStorage`. */
  storage: string;
  /** Decides ids and backoff times. */
  seed?: number;
  resume?: boolean;
  /** Whether the page's storage has the user's id as its `name`. */
  named?: boolean;
  /** How far the second server's clock is ahead. */
  serverSkewMs?: number;
  /** How far the first device's clock is ahead. The second device's is as far behind. */
  browserSkewMs?: number;
};

const CLIENT_EXPORTS = "export { createChat, indexedDBStorage, serverStorage }";
const loadClient = compile(`${CLIENT_EXPORTS} from "./src/entries/index.ts"`);
const loadReleasedClient = compile(`${CLIENT_EXPORTS} from "./test/released/0.2.0.js"`);

function createDevice(skewMs: number) {
  return {
    browser: createBrowser(skewMs),
    network: "up",
    /** The cookie, which all tabs share. */
    user: USERS[0],
    /** Everyone who has opened a chat here. */
    users: new Set<string>(),
    hasChangedUser: false,
    /** Whether a page has had a response since `user` signed in, so that the browser can know who that is. */
    hasReachedServer: false,
  };
}

export class World {
  history = new SessionHistory();
  /** The first failure of each check, by its name. */
  failures = new Map<string, string>();
  storeState = "up";
  /** Whether only the first server's connection to the store has the fault. */
  isStoreUpForSecondServer = false;
  /** Which server gets the next request: 0, 1, or "alternate". */
  routing: number | "alternate" = 0;
  /** For each of the model's next calls, where it fails. */
  modelFaults: number[] = [];
  usedApprovals = new Set();
  tabs = [];
  /** The tab that the user is in. */
  tab;
  pageCount = 0;
  #requestCount = 0;

  /** With `debug`, prints every request, write and snapshot. `onRows` gets the rows that are read from SQLite. */
  constructor(settings: Settings, { debug, onRows }: { debug?: boolean; onRows?: (rows) => void } = {}) {
    const { storage, seed = 1, serverSkewMs = 0, browserSkewMs = 0 } = settings;
    resetClock(seed);
    this.settings = settings;
    this.hasServerHistory = storage !== "browser storage";
    if (debug) this.trace = (line) => process.stdout.write(`${String(now() - START_TIME).padStart(7)} ${line}\n`);
    this.devices = [createDevice(browserSkewMs), createDevice(-browserSkewMs)];
    this.network = createNetwork(this);
    this.database = createDatabase(this, onRows);
    this.loadChat = this.hasServerHistory ? this.database.load : createIndexedDBReader(this.devices[0].browser);
    // A 0.2.0 store has no clock of its own for leases, so its servers must agree on the time.
    const skewMs = storage === "0.2.0 memoryChats" ? 0 : serverSkewMs;
    this.servers = [startServer(this, "server0", 0), startServer(this, "server1", skewMs)];
    this.openTab(this.devices[0]);
  }

  /** Records a failure of the check `name` unless it `holds`. It does not throw, since the package may be the caller. */
  check(name: string, holds: unknown, describe = () => "") {
    if (holds || this.failures.has(name)) return;
    this.failures.set(name, describe());
    this.trace?.(`FAILED ${name}: ${describe()}`);
  }

  pickServer() {
    this.#requestCount++;
    return this.servers[this.routing === "alternate" ? this.#requestCount % 2 : this.routing];
  }

  /** Kills a server process, and starts another in its place. */
  restartServer(index: number) {
    const server = this.servers[index];
    server.runtime.isAlive = false;
    this.network.cut((connection) => connection.server === server);
    this.servers[index] = startServer(this, server.name, server.skewMs);
  }

  /** Opens a page with the chat of the device's user, and makes it the current tab. */
  openTab(device, { isReleased, sessionItems }: { isReleased?: boolean; sessionItems?: Map<string, string> } = {}) {
    const page = openPage(device.browser, sessionItems);
    const kit = (isReleased ? loadReleasedClient : loadClient)(page.globals);
    this.pageCount++;
    const name = `page${this.pageCount}`;
    this.openChat({ name, device, page, kit, isReleased });
  }

  /** Creates a chat for the device's user in a page, which may have had another user's chat before. */
  openChat({ name, device, page, kit, isReleased }) {
    const { named, resume } = this.settings;
    const { user } = device;
    // A tab is stale once the user has changed under it, and `unsubscribe` is called if its page opens another chat.
    const tab = { name, device, page, kit, isReleased, user, isStale: false, hasReadChat: false };
    const route = { url: ROUTE, fetch: (url, init) => this.network.fetch(tab, url, init) };
    tab.storage = this.hasServerHistory
      ? kit.serverStorage({ ...route, name: named ? user : undefined })
      : createBrowserStorage(this, tab);
    tab.chat = kit.createChat({
      ...route,
      id: CHAT_ID,
      storage: tab.storage,
      resume: resume && { retries: 2 },
      tools: { browser: createTool(this, page, "browser") },
      body: ({ answerId }) => ({ answerId }),
      maxSteps: 2,
      throttleMs: 0,
    });
    tab.unsubscribe = tab.chat.subscribe(() => this.#handleSnapshot(tab));
    device.users.add(user);
    this.tabs.push(tab);
    this.tab = tab;
    this.trace?.(
      `${name} opens for ${user} on device ${this.devices.indexOf(device)}${isReleased ? " with 0.2.0" : ""}`,
    );
  }

  #handleSnapshot(tab) {
    if (!tab.page.isAlive) return;
    const snapshot = tab.chat.getSnapshot();
    const { messages, queued, status, error, loading, unsaved } = snapshot;
    this.trace?.(
      `${tab.name} shows ${describeMessages(messages)} queued ${describeMessages(queued)} ` +
        JSON.stringify({ status, error: error?.message, loading, unsaved }),
    );
    checkSnapshot(this, tab, snapshot);
  }

  /**
   * Whether a late or repeated write is sure not to bring a deleted chat back. A store that writes whole chats cannot
   * refuse a write that has hung, and one from 0.2.0 has nowhere to keep the results of a deleted chat's operations.
   */
  get remembersDeletions() {
    const hasHungWrites = [...this.history.faults].some((fault) => fault.includes("writes hang"));
    const { storage } = this.settings;
    if (storage === "wrapped memoryChats" || storage === "browser storage") return !hasHungWrites;
    return storage !== "0.2.0 memoryChats";
  }

  /** Whether the changes that a tab has not yet saved are promised to outlive its page. */
  hasOutbox(tab) {
    if (tab.isReleased) return false;
    return this.hasServerHistory ? tab.device.hasReachedServer : !!this.settings.named;
  }

  async closeTab(tab) {
    // Without an outbox, a browser storage gets a last save, but only if it has let the page read the chat.
    const getsLastSave = !this.hasServerHistory && tab.hasReadChat;
    if (!tab.isStale && !this.hasOutbox(tab)) this.history.noteClosedWithoutOutbox(tab, getsLastSave);
    this.trace?.(`${tab.name} closes`);
    this.history.faults.add("closed page");
    this.tabs = this.tabs.filter((other) => other.page !== tab.page);
    await tab.page.close();
    this.network.cut((connection) => connection.tab.page === tab.page);
  }

  async reload(tab) {
    await this.closeTab(tab);
    this.openTab(tab.device, { sessionItems: tab.page.sessionItems });
  }

  /** Changes a device's cookie. Its tabs stay open, except those that cannot know whose chat they have. */
  async signIn(device, user: string) {
    for (const tab of this.tabs.filter((candidate) => candidate.device === device && !candidate.isStale)) {
      if (!this.hasOutbox(tab)) await this.closeTab(tab);
      tab.isStale = true;
    }
    if (this.hasServerHistory) this.history.noteUserChange(device);
    Object.assign(device, { user, hasChangedUser: true, hasReachedServer: false });
  }

  noteServerReached(tab, request) {
    const isCurrent = !tab.isReleased && !tab.isStale && request.headers.get("cookie") === tab.user;
    if (!isCurrent) return;
    tab.hasReachedServer = true;
    tab.device.hasReachedServer = true;
  }

  noteToolRun(key: string) {
    this.trace?.(`tool ${key}`);
    this.check("5. no tool runs twice", !this.history.toolRuns.has(key), () => key);
    this.history.toolRuns.add(key);
  }

  /** Returns the mark that the model's reply starts with. */
  noteModelCall(user: string, input) {
    const mark = `A${this.history.modelCallCount++}`;
    this.trace?.(`model call ${mark} for ${user}: ${JSON.stringify(input.messages.map(({ content }) => content))}`);
    checkModelInput(this, user, input.messages);
    return mark;
  }

  /** Checks and records a user's stored chat. It is called after every write. */
  observe(user: string, chat) {
    this.trace?.(`store of ${user}: ${describeStoredChat(chat)}`);
    checkStoredChat(this, user, chat);
  }

  async observeStore(user: string) {
    this.observe(user, await this.loadChat(user));
  }
}
