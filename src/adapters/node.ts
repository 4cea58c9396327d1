import type { IncomingMessage, ServerResponse } from "node:http";
import { logError } from "../models/failures.ts";

type NodeRequest = IncomingMessage & { body?: unknown; originalUrl?: string };

/**
 * Serves a server's `fetch` from `node:http`, Express or Vite's dev server.
 *
 * @example
 * app.all("/api/ai", toNodeHandler(server));
 */
export function toNodeHandler(server: {
  fetch(request: Request): Response | Promise<Response>;
}): (request: IncomingMessage, response: ServerResponse) => void {
  async function serve(incoming: NodeRequest, outgoing: ServerResponse) {
    const controller = new AbortController();
    outgoing.once("close", () => outgoing.writableEnded || controller.abort());
    if (outgoing.destroyed) controller.abort();
    const response = await server.fetch(toRequest(incoming, controller.signal));
    await send(response, outgoing, controller.signal);
    // What is left of a refused body is read and dropped, or the client could miss the refusal while it sends.
    incoming.removeAllListeners("data").resume();
  }

  return (incoming, outgoing) => {
    serve(incoming, outgoing).catch((thrown: unknown) => {
      logError(thrown);
      if (outgoing.headersSent) outgoing.destroy();
      else outgoing.writeHead(500).end();
    });
  };
}

function toRequest(incoming: NodeRequest, signal: AbortSignal): Request {
  const headers = new Headers();
  for (const [name, value] of Object.entries(incoming.headers)) {
    // HTTP/2's pseudo-headers are not valid names.
    if (!name.startsWith(":")) for (const one of [value ?? []].flat()) headers.append(name, one);
  }
  const origin = `${"encrypted" in incoming.socket ? "https" : "http"}://${String(incoming.headers[":authority"] ?? incoming.headers.host)}`;
  const path = (incoming.originalUrl ?? incoming.url ?? "/").replace(/^(?!\/)/, "/");
  const url = (URL.canParse(origin) ? new URL(origin).origin : "http://localhost") + path;
  const { method = "GET" } = incoming;
  const body = method === "GET" || method === "HEAD" ? null : bodyOf(incoming);
  return new Request(url, { method, headers, signal, body, duplex: "half" } as RequestInit);
}

function bodyOf(incoming: NodeRequest): BodyInit | null {
  if (incoming.readableEnded) {
    // A body parser was here first.
    const { body } = incoming;
    return typeof body === "string" || body instanceof Uint8Array ? (body as BodyInit) : (JSON.stringify(body) ?? null);
  }
  // Not Readable.toWeb: cancelling that destroys the socket, and the 413 with it.
  let open = true;
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        incoming.pause().on("data", (chunk: Uint8Array) => {
          incoming.pause();
          if (open) controller.enqueue(chunk);
        });
        incoming.once("end", () => open && controller.close());
        incoming.once("error", (error) => controller.error(error));
      },
      pull: () => void incoming.resume(),
      cancel: () => void (open = false),
    },
    { highWaterMark: 0 },
  );
}

async function send(response: Response, outgoing: ServerResponse, signal: AbortSignal) {
  for (const [name, value] of response.headers) {
    if (name === "set-cookie") outgoing.appendHeader(name, value);
    else outgoing.setHeader(name, value);
  }
  outgoing.statusCode = response.status;
  const reader = response.body?.getReader();
  if (!reader) return void outgoing.end();

  let wake: (() => void) | undefined;
  const leave = () => {
    reader.cancel().catch(() => {});
    wake?.();
  };
  if (signal.aborted) return leave();
  signal.addEventListener("abort", leave);
  outgoing.on("drain", () => wake?.());
  outgoing.flushHeaders();
  for (let next; !(next = await reader.read()).done;) {
    if (!outgoing.write(next.value) && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
  }
  outgoing.end();
}
