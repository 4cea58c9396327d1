import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { logError } from "../model/failures.ts";
import { tapBodyWriter } from "../server/body-writer.ts";

/** Express adds `originalUrl`, and its body parsers add `body`. */
type NodeRequest = IncomingMessage & { body?: unknown; originalUrl?: string };
/** Only an HTTP/2 response has `stream`. */
type NodeResponse = ServerResponse & { stream?: { destroyed: boolean } };

/**
 * Adapts a server's `fetch` to a request handler for `node:http`, `node:http2`, Express, Fastify or Vite's dev server.
 * If the framework has parsed the body and does not put it on `request.body`, pass it as the handler's third argument.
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
  async function serve(incoming: NodeRequest, outgoing: NodeResponse, parsedBody: unknown) {
    const disconnect = new AbortController();
    outgoing.once("close", () => {
      if (!outgoing.writableEnded) disconnect.abort();
    });
    // The client may have disconnected during a middleware. Over HTTP/2, only the stream shows that.
    if (outgoing.destroyed || outgoing.stream?.destroyed) return;

    const request = toWebRequest(incoming, parsedBody, disconnect.signal);
    // A body parser has consumed the body and not passed it on. Marking it as used makes the server explain the fix.
    if (incoming.readableEnded && parsedBody === undefined) await request.arrayBuffer();
    const response = await server.fetch(request);
    // The rest of a rejected body is read and dropped. Otherwise a client that is still sending may miss the response.
    outgoing.once("finish", () => incoming.removeAllListeners("data").resume());
    await sendResponse(response, outgoing, disconnect.signal);
  }

  return (request, response, body) => {
    // HTTP/2's request and response have all the members that this file uses.
    const incoming = request as NodeRequest;
    const outgoing = response as NodeResponse;
    // Express passes its `next` function as the third argument.
    const parsedBody = typeof body === "function" ? incoming.body : (body ?? incoming.body);
    serve(incoming, outgoing, parsedBody).catch((thrown: unknown) => {
      logError(thrown);
      if (outgoing.headersSent) outgoing.destroy();
      else outgoing.writeHead(500).end();
    });
  };
}

function toWebRequest(incoming: NodeRequest, parsedBody: unknown, signal: AbortSignal): Request {
  const { method = "GET" } = incoming;
  const headers = toWebHeaders(incoming);
  const url = getRequestURL(incoming);
  if (method === "GET" || method === "HEAD") return new Request(url, { method, headers, signal });
  const body = incoming.readableEnded ? serializeParsedBody(parsedBody) : streamRequestBody(incoming);
  return new Request(url, { method, headers, signal, body, duplex: "half" } as RequestInit);
}

function toWebHeaders(incoming: NodeRequest): Headers {
  const headers = new Headers();
  for (const [name, valueOrValues] of Object.entries(incoming.headers)) {
    // HTTP/2's pseudo-headers, such as `:path`, are not valid header names.
    if (name.startsWith(":")) continue;
    for (const value of [valueOrValues ?? []].flat()) headers.append(name, value);
  }
  return headers;
}

function getRequestURL(incoming: NodeRequest): string {
  const protocol = "encrypted" in incoming.socket ? "https" : "http";
  const host = incoming.headers[":authority"] ?? incoming.headers.host;
  const claimedOrigin = `${protocol}://${String(host)}`;
  // The client chooses the host, so it may be invalid or contain a path.
  const origin = URL.canParse(claimedOrigin) ? new URL(claimedOrigin).origin : "http://localhost";
  const path = incoming.originalUrl ?? incoming.url ?? "/";
  return path.startsWith("/") ? origin + path : `${origin}/${path}`;
}

function serializeParsedBody(body: unknown): BodyInit {
  if (typeof body === "string" || body instanceof Uint8Array) return body as BodyInit;
  return JSON.stringify(body) ?? "";
}

/** `Readable.toWeb` would not do: cancelling its stream destroys the socket, and a 413 response could not be sent. */
function streamRequestBody(incoming: NodeRequest): ReadableStream<Uint8Array> {
  let isCancelled = false;
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        incoming.pause();
        incoming.on("data", (chunk: Uint8Array) => {
          incoming.pause();
          if (!isCancelled) controller.enqueue(chunk);
        });
        incoming.once("end", () => {
          if (!isCancelled) controller.close();
        });
        incoming.once("error", (error) => controller.error(error));
      },
      pull() {
        incoming.resume();
      },
      cancel() {
        isCancelled = true;
      },
    },
    { highWaterMark: 0 },
  );
}

// V8 keeps a typed array up to this size in its heap. To write it, Node must first move it out of the heap, which costs
// more than copying it to a string.
const MAX_ON_HEAP_BYTES = 64;

function toLatin1(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** Writes a chunk to the socket at once. Returns false if the socket's buffer is full. */
function writeChunk(outgoing: ServerResponse, bytes: Uint8Array): boolean {
  // Without this, Node corks the socket itself, and uncorks it only on the next tick.
  outgoing.cork();
  const hasRoom = bytes.length > MAX_ON_HEAP_BYTES ? outgoing.write(bytes) : outgoing.write(toLatin1(bytes), "latin1");
  outgoing.uncork();
  return hasRoom;
}

/** Calls `listener` whenever a writer that met a full buffer can continue, or no longer needs to wait. */
function onDrainOrClose(outgoing: ServerResponse, listener: () => void): void {
  outgoing.on("drain", listener);
  outgoing.on("close", listener);
}

async function sendResponse(response: Response, outgoing: ServerResponse, signal: AbortSignal): Promise<void> {
  for (const [name, value] of response.headers) {
    if (name === "set-cookie") outgoing.appendHeader(name, value);
    else outgoing.setHeader(name, value);
  }
  outgoing.statusCode = response.status;
  if (response.body) await sendBody(response.body, outgoing, signal);
  else outgoing.end();
}

async function sendBody(body: ReadableStream<Uint8Array>, outgoing: ServerResponse, signal: AbortSignal) {
  const reader = body.getReader();
  function cancelBody() {
    reader.cancel().catch(() => {});
  }
  if (signal.aborted) {
    cancelBody();
    return;
  }
  signal.addEventListener("abort", cancelBody);
  outgoing.flushHeaders();

  // An answer's body can send its chunks straight to the socket, which is much cheaper than reading its stream.
  const tap = tapBodyWriter(body, { write: (bytes) => writeChunk(outgoing, bytes), end: () => outgoing.end() });
  if (tap) {
    onDrainOrClose(outgoing, () => tap.resume());
    return;
  }

  let resume: (() => void) | undefined;
  onDrainOrClose(outgoing, () => resume?.());
  while (true) {
    const { done, value } = await reader.read();
    if (done) break;
    const hasRoom = outgoing.write(value);
    if (hasRoom || signal.aborted) continue;
    await new Promise<void>((resolve) => {
      resume = resolve;
    });
  }
  outgoing.end();
}
