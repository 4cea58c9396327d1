import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { logError } from "../model/failures.ts";
import { tapBodyWriter } from "../server/body-writer.ts";

type NodeRequest = IncomingMessage & { body?: unknown; originalUrl?: string };
type NodeResponse = ServerResponse & { stream?: { destroyed: boolean } };

/**
 * Serves a server's `fetch` from `node:http`, `node:http2`, Express, Fastify or Vite's dev server. If a framework has
 * parsed the body and keeps it to itself, pass it as the handler's third argument.
 *
 * @example
 * app.all("/api/ai", toNodeHandler(server));
 */
export function toNodeHandler(server: {
  fetch(request: Request): Response | Promise<Response>;
}): (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
  body?: unknown,
) => void {
  async function serve(incoming: NodeRequest, outgoing: NodeResponse, parsed: unknown) {
    const controller = new AbortController();
    outgoing.once("close", () => outgoing.writableEnded || controller.abort());
    // The reader may have left during a middleware. Over HTTP/2 only the stream shows it.
    if (outgoing.destroyed || outgoing.stream?.destroyed) return;
    const request = toRequest(incoming, parsed, controller.signal);
    // A parser has taken the body and kept it, which the server reports as such.
    if (incoming.readableEnded && parsed === undefined) await request.arrayBuffer();
    const response = await server.fetch(request);
    // What is left of a refused body is read and dropped, or the client could miss the refusal while it sends.
    outgoing.once("finish", () => incoming.removeAllListeners("data").resume());
    await send(response, outgoing, controller.signal);
  }

  return (request, response, body) => {
    // HTTP/2's two have all that is used here.
    const [incoming, outgoing] = [request as NodeRequest, response as NodeResponse];
    // Express passes `next` in third place.
    serve(incoming, outgoing, typeof body === "function" ? incoming.body : (body ?? incoming.body)).catch(
      (thrown: unknown) => {
        logError(thrown);
        if (outgoing.headersSent) outgoing.destroy();
        else outgoing.writeHead(500).end();
      },
    );
  };
}

function toRequest(incoming: NodeRequest, parsed: unknown, signal: AbortSignal): Request {
  const headers = new Headers();
  for (const [name, value] of Object.entries(incoming.headers)) {
    // HTTP/2's pseudo-headers are not valid names.
    if (!name.startsWith(":")) for (const one of [value ?? []].flat()) headers.append(name, one);
  }
  const origin = `${"encrypted" in incoming.socket ? "https" : "http"}://${String(incoming.headers[":authority"] ?? incoming.headers.host)}`;
  const path = (incoming.originalUrl ?? incoming.url ?? "/").replace(/^(?!\/)/, "/");
  const url = (URL.canParse(origin) ? new URL(origin).origin : "http://localhost") + path;
  const { method = "GET" } = incoming;
  const body = method === "GET" || method === "HEAD" ? null : bodyOf(incoming, parsed);
  return new Request(url, { method, headers, signal, body, duplex: "half" } as RequestInit);
}

function bodyOf(incoming: NodeRequest, body: unknown): BodyInit {
  if (incoming.readableEnded) {
    // A body parser was here first.
    return typeof body === "string" || body instanceof Uint8Array ? (body as BodyInit) : (JSON.stringify(body) ?? "");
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

// V8 keeps an array of this size in its heap. Node would have to move it out, which costs more than a copy as text.
const SMALL_BYTES = 64;

function asLatin1(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

async function send(response: Response, outgoing: ServerResponse, signal: AbortSignal) {
  for (const [name, value] of response.headers) {
    if (name === "set-cookie") outgoing.appendHeader(name, value);
    else outgoing.setHeader(name, value);
  }
  outgoing.statusCode = response.status;
  const { body } = response;
  if (!body) return void outgoing.end();
  const reader = body.getReader();
  const leave = () => void reader.cancel().catch(() => {});
  if (signal.aborted) return leave();
  signal.addEventListener("abort", leave);
  outgoing.flushHeaders();

  let wake: (() => void) | undefined;
  for (const event of ["drain", "close"]) outgoing.on(event, () => wake?.());
  function write(bytes: Uint8Array) {
    // Node would cork it too, and uncork it a tick later.
    outgoing.cork();
    const hasRoom = bytes.length > SMALL_BYTES ? outgoing.write(bytes) : outgoing.write(asLatin1(bytes), "latin1");
    outgoing.uncork();
    return hasRoom;
  }
  const tapped = tapBodyWriter(body, { write, end: () => outgoing.end() });
  if (tapped) return void (wake = () => tapped.resume());
  for (let next; !(next = await reader.read()).done;) {
    if (!outgoing.write(next.value) && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
  }
  outgoing.end();
}
