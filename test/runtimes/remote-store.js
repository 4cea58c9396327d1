/** Serves a `HistoryStore`'s methods as JSON, so that the tests can drive one that lives in another runtime. */
export async function serveStore(store, request) {
  const [method, ...args] = await request.json();
  return Response.json({ result: await store[method](...args.map((value) => value ?? undefined)) });
}

export function remoteStore(url) {
  const call =
    (method) =>
    async (...args) =>
      (await (await fetch(url, { method: "POST", body: JSON.stringify([method, ...args]) })).json()).result;
  return Object.fromEntries(
    ["load", "list", "rename", "delete", "deleteAll", "read", "write"].map((method) => [method, call(method)]),
  );
}
