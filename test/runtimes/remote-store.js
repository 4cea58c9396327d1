/** Serves a `HistoryStore`'s methods as JSON, so that the tests can call a store that runs in another runtime. */
export async function serveStore(store, request) {
  const [method, ...args] = await request.json();
  // JSON turns an undefined argument into null.
  const result = await store[method](...args.map((value) => value ?? undefined));
  return Response.json({ result });
}

const METHODS = ["load", "list", "rename", "delete", "deleteAll", "read", "write"];

/** Returns a `HistoryStore` that forwards each call to `serveStore` at `url`. */
export function remoteStore(url) {
  async function call(method, args) {
    const response = await fetch(url, { method: "POST", body: JSON.stringify([method, ...args]) });
    const { result } = await response.json();
    return result;
  }
  return Object.fromEntries(METHODS.map((method) => [method, (...args) => call(method, args)]));
}
