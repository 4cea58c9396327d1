// A server, a network and a storage that fail and lag, and the pages that use them. Time is the test's to turn.
import { setMaxListeners } from "node:events";
import { createChat, memoryStorage, serverStorage } from "octet-chat";
import { memoryChats, scriptedModel, withTools } from "octet-chat/server";
import { vi } from "vitest";
import { serverFor, sleep } from "../../support/streams.ts";

const copyOf = (value) => JSON.parse(JSON.stringify(value ?? null));
const SLOWLY = { delay: 40 };

/** A question names the tools that it needs. The model calls each until it has a result, or hears that it may have run. */
function reply({ messages, answerId }, fault) {
  const asked = messages.findLastIndex(({ role }) => role === "user");
  const since = messages.slice(asked);
  const calls = since.flatMap(({ tool_calls = [] }) => tool_calls);
  const results = since.filter(({ role }) => role === "tool");
  const settled = calls.filter((_, index) => !results[index].content.includes("before it had a result"));
  const wanted = messages[asked].content.split(" ").slice(1);
  const due = wanted.filter((name) => !settled.some((call) => call.function.name === name)).slice(0, 2);
  const steps = [
    "Well, ",
    SLOWLY,
    ...due.flatMap((tool) => [{ tool, args: { answerId } }, SLOWLY]),
    due.length ? "" : "done.",
  ];
  if (fault === undefined) return steps;
  return [...steps.slice(0, fault % steps.length), fault % 2 ? { error: "Down" } : { cut: true }];
}

function createNetwork(server, isTraceable) {
  const cuts = new Set<() => void>();
  const network = { state: "up", posted: [], fetch, cut: () => cuts.forEach((cut) => cut()) };

  async function fetch(url, init, page) {
    if (network.state === "slow") await sleep(300);
    if (!page.alive) return new Promise(() => {});
    if (network.state === "down" || init.signal?.aborted) throw new TypeError("Offline");
    if (network.state === "signed out") return new Response("Sign in", { status: 401 });
    const connection = new AbortController();
    const cut = () => connection.abort();
    cuts.add(cut);
    init.signal?.addEventListener("abort", cut);
    const response = await server.fetch(new Request(url, { ...init, signal: connection.signal }));
    // Without `resume` or `history`, nothing can tell of a tool whose call the browser never saw.
    if (isTraceable && network.state === "deaf") cut();
    if (connection.signal.aborted) throw new TypeError("Lost");
    return new Response(response.body?.pipeThrough(new TransformStream(), { signal: connection.signal }), response);
  }
  return network;
}

function createDisk() {
  const inner = memoryStorage();
  const disk = { state: "up", inner, storageFor, overlaps: 0 };

  function storageFor(page) {
    let saving = false;
    async function reach() {
      if (disk.state === "slow") await sleep(400);
      if (!page.alive) await new Promise(() => {});
      if (disk.state === "down") throw new Error("Offline");
    }
    async function save(change) {
      disk.overlaps += Number(saving);
      saving = true;
      try {
        await reach();
        await inner.save(change);
        if (disk.state === "unsure") throw new Error("The reply was lost");
      } finally {
        saving = false;
      }
    }
    page.unread.add(save);
    let reports = Promise.resolve();
    return {
      ...inner,
      async load(id) {
        await reach();
        page.unread.delete(save);
        return copyOf(await inner.load(id));
      },
      save: async (change, options) =>
        options?.leaving ? page.alive && inner.save(copyOf(change)) : save(copyOf(change)),
      subscribe: (listener) =>
        inner.subscribe((change) => {
          const due = disk.state === "up" ? undefined : sleep(700);
          reports = reports.then(() => due).then(() => page.alive && listener(copyOf(change)));
        }),
    };
  }
  return disk;
}

/** A store of chats on the server, which fails and lags with the disk. */
function historyOn(disk) {
  const inner = memoryChats();
  const flaky =
    (method) =>
    async (...args) => {
      if (disk.state === "slow") await sleep(400);
      if (disk.state === "down") throw new Error("Down");
      const result = await inner[method](...args);
      if (disk.state === "unsure" && method === "write") throw new Error("The reply was lost");
      return result;
    };
  disk.inner = { load: (id) => inner.load("me", id) };
  return { store: { ...inner, load: flaky("load"), read: flaky("read"), write: flaky("write") }, owner: () => "me" };
}

export function createWorld(resume: boolean, keptIn: "browser" | "server") {
  const runs = [];
  const faults = [];
  const effect =
    (name) =>
    async ({ answerId }) => (runs.push(`${name} for ${answerId}`), sleep(60).then(() => "Ran"));
  const tools = {
    server: { execute: effect("server") },
    guarded: { needsApproval: true, execute: effect("guarded") },
    browser: {},
    user: {},
  };
  const model = withTools(
    scriptedModel((input) => reply(input, faults.shift())),
    { tools, maxSteps: 2 },
  );
  const disk = createDisk();
  const history = keptIn === "server" ? historyOn(disk) : undefined;
  function onFetch(input, ...rest) {
    network.posted.push(input.messages);
    return model(input, ...rest);
  }
  const network = createNetwork(serverFor(onFetch, { resume, history }), resume || !!history);
  let window;

  function openTab() {
    const page = world.page;
    const route = { url: "http://localhost/api/ai", fetch: (url, init) => network.fetch(url, init, page) };
    const chat = createChat({
      ...route,
      resume: resume && { retries: 2 },
      storage: history ? serverStorage(route) : disk.storageFor(page),
      tools: { browser: (args) => (page.alive ? effect("browser")(args) : new Promise(() => {})) },
      body: ({ answerId }) => ({ answerId }),
      maxSteps: 2,
      throttleMs: 0,
    });
    chat.subscribe(() => {});
    world.tabs.push(chat);
    return chat;
  }

  /** Leaves every tab, and opens one anew. */
  function reload() {
    window?.dispatchEvent(new Event("pagehide"));
    world.page.alive = false;
    network.cut();
    window = new EventTarget();
    setMaxListeners(0, window);
    for (const method of ["addEventListener", "removeEventListener"])
      vi.stubGlobal(method, window[method].bind(window));
    Object.assign(world, { page: { alive: true, unread: new Set() }, tabs: [] });
    return openTab();
  }

  const world = {
    runs,
    faults,
    network,
    disk,
    tabs: [],
    page: {},
    openTab,
    reload,
    lookAgain: () => window.dispatchEvent(new Event("visibilitychange")),
  };
  reload();
  return world;
}

/** Lets `ms` go by. Hashing is not on the clock, so each stretch also gives the event loop a few turns. */
export async function pass(ms: number) {
  for (let left = ms, stretch = 10; left > 0; left -= stretch, stretch = Math.min(stretch * 1.3, 3000)) {
    await vi.advanceTimersByTimeAsync(Math.min(left, stretch));
  }
}
