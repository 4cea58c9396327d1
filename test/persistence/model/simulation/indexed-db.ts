// fake-indexeddb on the session's clock, with one addition: a page's connections end with the page.
import { setTimer } from "./clock.ts";
import { compile } from "./runtime.ts";

const { IDBFactory, IDBKeyRange, IDBRequest, IDBTransaction } = compile(`export * from "fake-indexeddb"`)({
  globalThis: { setImmediate: setTimer, structuredClone },
  Date,
  Math,
});

export { IDBFactory, IDBKeyRange };

/** The runtime of the page that made each open request and each connection. */
const runtimes = new WeakMap();

const eventTarget = Object.getPrototypeOf(IDBRequest.prototype);
const { dispatchEvent } = eventTarget;

// Requests, transactions and connections all dispatch through this method. A closed page gets none of their events.
eventTarget.dispatchEvent = function (event) {
  const runtime = runtimes.get(this) ?? runtimes.get(this.db ?? this.transaction?.db);
  if (!runtime || runtime.isAlive) return dispatchEvent.call(this, event);
  const isOpenRequest = this instanceof IDBRequest && runtimes.has(this);
  if (isOpenRequest && event.type === "upgradeneeded") this.transaction.abort();
  if (isOpenRequest && event.type === "success") this.result?.close();
  if (this instanceof IDBTransaction) {
    // fake-indexeddb's own listeners, which end an upgrade and start the next transaction.
    this._prioritizedListeners.get(event.type)?.();
    this.db._rawDatabase.processTransactions();
  }
  return true;
};

/** Returns one page's `indexedDB`, and a `disconnect` to call when the page closes. */
export function connectToIndexedDB(factory, runtime) {
  const connections = new Set();

  function open(...args) {
    const request = factory.open(...args);
    runtimes.set(request, runtime);
    function register() {
      runtimes.set(request.result, runtime);
      connections.add(request.result);
    }
    request.addEventListener("upgradeneeded", register);
    request.addEventListener("success", register);
    return request;
  }

  /** As in a browser, an unfinished transaction survives its page only if `commit()` was called. */
  function disconnect() {
    for (const connection of connections) {
      for (const transaction of connection._rawDatabase.transactions) {
        if (transaction.db === connection && transaction._state === "active") transaction.abort();
      }
      connection.close();
    }
  }

  return { indexedDB: Object.create(factory, { open: { value: open } }), disconnect };
}
