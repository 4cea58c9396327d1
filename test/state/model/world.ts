// A server, a network and a storage that fail and lag, and the pages that use them. Time is the test's to turn.
import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel, withTools } from "octet-chat/server";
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

function createNetwork(server, resume) {
  const cuts = new Set<() => void>();
  const network = { state: "up", posted: [], fetch, cut: () => cuts.forEach((cut) => cut()) };

  async function fetch(url, init, page) {
    if (network.state === "slow") await sleep(300);
    if (!page.alive) return new Promise(() => {});
    if (network.state === "down" || init.signal?.aborted) throw new TypeError("Offline");
    if (network.state === "signed out") return new Response("Sign in", { status: 401 });
    if (init.body) network.posted.push(JSON.parse(init.body).messages);
    const connection = new AbortController();
    const cut = () => connection.abort();
    cuts.add(cut);
    init.signal?.addEventListener("abort", cut);
    const response = await server.fetch(new Request(url, { ...init, signal: connection.signal }));
    // Without `resume`, nothing can tell of a tool whose call the browser never saw.
    if (resume && network.state === "deaf") cut();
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

export function createWorld(resume: boolean) {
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
  const model = scriptedModel((input) => reply(input, faults.shift()));
  const network = createNetwork(serverFor(withTools(model, { tools, maxSteps: 2 }), { resume }), resume);
  const disk = createDisk();
  let window;

  function openTab() {
    const page = world.page;
    const chat = createChat({
      url: "http://localhost/api/ai",
      fetch: (url, init) => network.fetch(url, init, page),
      resume: resume && { retries: 2 },
      storage: disk.storageFor(page),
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
    for (const method of ["addEventListener", "removeEventListener"])
      vi.stubGlobal(method, window[method].bind(window));
    Object.assign(world, { page: { alive: true, unread: new Set() }, tabs: [] });
    return openTab();
  }

  const world = { runs, faults, network, disk, tabs: [], page: {}, openTab, reload };
  reload();
  return world;
}

/** Lets `ms` go by. Hashing is not on the clock, so each stretch also gives the event loop a few turns. */
export async function pass(ms: number) {
  for (let left = ms, stretch = 10; left > 0; left -= stretch, stretch = Math.min(stretch * 1.3, 3000)) {
    await vi.advanceTimersByTimeAsync(Math.min(left, stretch));
  }
}
