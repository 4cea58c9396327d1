// Stores, tools and a page for the tests of the `history` option.
import { memoryChats, withTools } from "octet-chat/server";
import { vi } from "vitest";
import { historyApp } from "../support/history.ts";
import { sleep } from "../support/streams.ts";

/** Gives the chats page events to listen to, which Node lacks. */
export function stubPage() {
  const page = new EventTarget();
  for (const method of ["addEventListener", "removeEventListener"]) vi.stubGlobal(method, page[method].bind(page));
  return { becomeVisible: () => page.dispatchEvent(new Event("visibilitychange")) };
}

/** Creates a store whose calls take `delayMs`. Set its `failure` to "writes" or "all" to make those calls fail. */
export function createUnreliableStore(delayMs = 0) {
  const inner = memoryChats();
  const store = { ...inner, failure: "none" };
  for (const method of ["read", "write", "load"]) {
    store[method] = async (...args) => {
      if (store.failure === "all" || (store.failure === "writes" && method === "write")) throw new Error("Down");
      if (delayMs > 0) await sleep(delayMs);
      return inner[method](...args);
    };
  }
  return store;
}

/**
 * Creates an app whose model calls the tools in `steps`, one entry for each request, and then answers "Done".
 * `runs` lists the server tools that have run. `here` is a browser tool.
 */
export function createToolApp(steps, options = {}) {
  const runs = [];
  function recordRun(name, result) {
    runs.push(name);
    return result;
  }
  const tools = {
    pay: { needsApproval: true, execute: () => recordRun("pay", "Paid") },
    search: { execute: () => recordRun("search", "x".repeat(5000)) },
    slow: { execute: () => new Promise(() => {}) },
    here: {},
  };
  function script(_, index) {
    if (!steps[index]) return "Done";
    return [steps[index]].flat().map((step) => (typeof step === "string" ? { tool: step } : step));
  }
  return { runs, ...historyApp(script, { wrap: (model) => withTools(model, { tools }), ...options }) };
}
