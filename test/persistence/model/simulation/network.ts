// The network between pages and servers, and the ways in which it fails.
import { never, sleep } from "./clock.ts";

export const ROUTE = "http://localhost/api/ai";
export const NETWORK_STATES = ["up", "up", "down", "slow", "replies lost", "signed out", "down", "stalled"];

const DELAYS_MS = { slow: 300, stalled: 20_000 };
const USUAL_DELAY_MS = 2;

/** A request as it left a page, with the cookie of that moment. */
export type SentRequest = { url: string; method: string; headers: Headers; body: string | undefined };

export function toRequest({ url, ...init }: SentRequest, signal?: AbortSignal) {
  const request = new Request(url, init);
  // Given as an option, a signal is slow to follow, and keeps its whole session in memory.
  return signal ? Object.defineProperty(request, "signal", { value: signal }) : request;
}

/** `world` supplies the server for each request, and is told which requests succeeded. */
export function createNetwork(world) {
  const connections = new Set();

  /** Breaks the open connections that `matches` selects. */
  function cut(matches) {
    for (const connection of connections) if (matches(connection)) connection.fail(new TypeError("Connection lost"));
  }

  function connect(tab, signal) {
    const controller = new AbortController();
    const connection = {
      tab,
      signal: controller.signal,
      fail,
      onFailure() {},
      end: () => connections.delete(connection),
    };
    function fail(error) {
      if (!connection.end()) return;
      controller.abort(error);
      if (tab.page.isAlive) connection.onFailure(error);
    }
    connections.add(connection);
    signal?.addEventListener("abort", () => fail(signal.reason));
    return connection;
  }

  function forwardBody(body, connection) {
    const reader = body.getReader();
    const cancel = () => void reader.cancel().catch(() => {});
    connection.signal.addEventListener("abort", cancel);
    return new ReadableStream({
      start(controller) {
        connection.onFailure = (error) => controller.error(error);
      },
      async pull(controller) {
        const { done, value } = await reader.read();
        if (connection.signal.aborted) return never();
        if (!done) return controller.enqueue(value);
        connection.end();
        controller.close();
      },
      cancel: () => connection.fail(new TypeError("Cancelled")),
    });
  }

  /** Resolves with the response, unless the connection fails first. */
  async function deliver(sent: SentRequest, connection, keepalive: boolean) {
    const { tab, signal } = connection;
    const state = tab.device.network;
    const label = world.trace && `${tab.name} ${sent.method} ${decodeURIComponent(sent.url.slice(ROUTE.length))}`;
    world.trace?.(`${label} sent, network ${state} ${sent.body ?? ""}`);
    await sleep(DELAYS_MS[state] ?? USUAL_DELAY_MS);
    if (state === "down") throw new TypeError("Offline");
    if (state === "signed out") return new Response("Sign in", { status: 401 });
    // A stalled request is already at a proxy, so it arrives even if its page has given up.
    if (signal.aborted && !keepalive && state !== "stalled") return never();

    const server = world.pickServer();
    connection.server = server;
    const response = await server.fetch(toRequest(sent, keepalive ? undefined : signal));
    const isJSON = response.headers.get("content-type")?.includes("json");
    const text = isJSON ? await response.text() : undefined;
    world.trace?.(`${label} got ${response.status} from ${server.name} ${text ?? ""}`);
    if (response.ok) world.history.noteAcceptedRequest(tab, sent);

    if (signal.aborted || state === "replies lost") {
      if (!isJSON) response.body?.cancel().catch(() => {});
      throw new TypeError("Connection lost");
    }
    if (response.ok && isJSON) world.noteServerReached(tab, sent);
    const init = { status: response.status, headers: response.headers };
    if (!isJSON && response.body) return new Response(forwardBody(response.body, connection), init);
    connection.end();
    return new Response(text, init);
  }

  function fetch(tab, url, { method = "GET", headers, body, signal, keepalive }) {
    if (!tab.page.isAlive) return never();
    if (signal?.aborted) return Promise.reject(signal.reason);
    const sent = { url: String(url), method, headers: new Headers(headers), body };
    sent.headers.set("cookie", tab.device.user);
    const connection = connect(tab, signal);
    return new Promise((resolve, reject) => {
      connection.onFailure = reject;
      function handleResponse(response) {
        if (!connection.signal.aborted) resolve(response);
      }
      deliver(sent, connection, keepalive).then(handleResponse, connection.fail);
    });
  }

  return { fetch, cut };
}
