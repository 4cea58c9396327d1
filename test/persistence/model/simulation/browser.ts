// A browser on one device, and its pages: the web APIs that tabs share, and what happens to them when a page closes.
import { never } from "./clock.ts";
import { connectToIndexedDB, IDBFactory, IDBKeyRange } from "./indexed-db.ts";
import { createRuntime } from "./runtime.ts";

export function createBrowser(skewMs: number) {
  return {
    skewMs,
    indexedDB: new IDBFactory(),
    localItems: new Map(),
    channels: new Set(),
    broadcastDelayMs: 0,
    /** For each Web Lock, the request that holds it and then those that wait. */
    lockQueues: new Map(),
  };
}

function createWebStorage(items: Map<string, string>, page) {
  return {
    get length() {
      return items.size;
    },
    key: (index) => [...items.keys()][index] ?? null,
    getItem: (key) => items.get(key) ?? null,
    setItem(key, value) {
      if (page.isAlive) items.set(key, String(value));
    },
    removeItem(key) {
      if (page.isAlive) items.delete(key);
    },
  };
}

function createBroadcastChannel(browser, page) {
  return class BroadcastChannel extends EventTarget {
    page = page;
    constructor(name) {
      super();
      this.name = name;
      browser.channels.add(this);
    }
    postMessage(message) {
      if (!page.isAlive) return;
      for (const channel of browser.channels) {
        if (channel === this || channel.name !== this.name) continue;
        const event = Object.assign(new Event("message"), { data: structuredClone(message) });
        channel.page.globals.setTimeout(() => channel.receive(event), browser.broadcastDelayMs);
      }
    }
    receive(event) {
      if (!browser.channels.has(this)) return;
      this.onmessage?.(event);
      this.dispatchEvent(event);
    }
    close() {
      browser.channels.delete(this);
    }
  };
}

function releaseLock(queue, request) {
  const index = queue.indexOf(request);
  if (index < 0) return;
  queue.splice(index, 1);
  if (index === 0) queue[0]?.grant();
}

/** Web Locks, in exclusive mode only. */
function createLocks({ lockQueues }, page) {
  async function request(name, ...rest) {
    const callback = rest.pop();
    const { ifAvailable, signal } = rest[0] ?? {};
    if (!page.isAlive) return never();
    signal?.throwIfAborted();
    if (!lockQueues.has(name)) lockQueues.set(name, []);
    const queue = lockQueues.get(name);
    if (ifAvailable && queue.length > 0) return page.sleep(0).then(() => callback(null));

    const entry = { page, grant() {} };
    try {
      await new Promise((resolve, reject) => {
        entry.grant = () => page.globals.setTimeout(resolve);
        signal?.addEventListener("abort", () => reject(signal.reason));
        queue.push(entry);
        if (queue.length === 1) entry.grant();
      });
      return await callback({ name, mode: "exclusive" });
    } finally {
      releaseLock(queue, entry);
    }
  }

  async function query() {
    const held = [...lockQueues].filter(([, queue]) => queue.length > 0);
    return { held: held.map(([name]) => ({ name, mode: "exclusive" })), pending: [] };
  }

  return { request, query };
}

/** The events of `window` and `document`. Capturing listeners run first, which Node's `EventTarget` does not do. */
function createPageEvents(page) {
  let listeners = [];
  const isCapturing = (options) => options === true || options?.capture === true;

  function removeEventListener(type, callback, options) {
    const capture = isCapturing(options);
    listeners = listeners.filter(
      (other) => other.type !== type || other.callback !== callback || other.capture !== capture,
    );
  }

  function addEventListener(type, callback, options) {
    removeEventListener(type, callback, options);
    listeners.push({ type, callback, capture: isCapturing(options), once: options?.once });
    options?.signal?.addEventListener("abort", () => removeEventListener(type, callback, options));
  }

  function dispatch(type) {
    const matching = listeners.filter((listener) => listener.type === type);
    for (const listener of matching.sort((a, b) => Number(b.capture) - Number(a.capture))) {
      if (!page.isAlive || !listeners.includes(listener)) continue;
      if (listener.once) removeEventListener(type, listener.callback, listener);
      listener.callback({ type, target: page.globals });
    }
  }

  return { addEventListener, removeEventListener, dispatch };
}

/** Opens a page. `sessionItems` is its tab's `sessionStorage`, which outlives a reload. */
export function openPage(browser, sessionItems = new Map()) {
  const page = createRuntime(browser.skewMs);
  const { dispatch, ...listenerMethods } = createPageEvents(page);
  const { indexedDB, disconnect } = connectToIndexedDB(browser.indexedDB, page);
  const document = { ...listenerMethods, hidden: false, visibilityState: "visible" };
  Object.assign(page.globals, listenerMethods, {
    window: page.globals,
    document,
    navigator: { onLine: true, locks: createLocks(browser, page) },
    indexedDB,
    IDBKeyRange,
    localStorage: createWebStorage(browser.localItems, page),
    sessionStorage: createWebStorage(sessionItems, page),
    BroadcastChannel: createBroadcastChannel(browser, page),
  });

  function setVisible(isVisible: boolean) {
    Object.assign(document, { hidden: !isVisible, visibilityState: isVisible ? "visible" : "hidden" });
    dispatch("visibilitychange");
    if (isVisible) dispatch("focus");
  }

  /** Resolves once the page is gone. The microtasks of its last events still run, but no task does. */
  function close() {
    dispatch("pagehide");
    setVisible(false);
    return new Promise<void>((resolve) => {
      setImmediate(() => {
        page.isAlive = false;
        disconnect();
        for (const channel of browser.channels) if (channel.page === page) channel.close();
        for (const queue of browser.lockQueues.values()) {
          for (const entry of queue.filter((candidate) => candidate.page === page)) releaseLock(queue, entry);
        }
        resolve();
      });
    });
  }

  return Object.assign(page, { sessionItems, dispatch, setVisible, close });
}
