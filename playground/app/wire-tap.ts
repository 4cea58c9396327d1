import { decodeAIStream, type AIEvent } from "octet-chat";

export type Wire = { id: string; frames: AIEvent[]; count: number; bytes: number; sseBytes: number };

const SHOWN_FRAMES = 150;
const REFRESH_MS = 150;

let wire: Wire = { id: "", frames: [], count: 0, bytes: 0, sseBytes: 0 };
let shown = wire;
let feed: ReadableStreamDefaultController<Uint8Array> | undefined;
let connection: AbortController | undefined;
let timer: ReturnType<typeof setTimeout> | undefined;
let downUntil = 0;
const listeners = new Set<() => void>();

async function refresh() {
  timer = undefined;
  const now = wire;
  const response = await fetch(`/api/sse-bytes?id=${now.id}`).catch(() => {});
  now.sseBytes = Number(await response?.text().catch(() => {})) || now.sseBytes;
  shown = { ...wire, frames: (wire.frames = wire.frames.slice(-SHOWN_FRAMES)).slice() };
  for (const listener of listeners) listener();
}

async function watch(id: string) {
  const own: Wire = (wire = { id, frames: [], count: 0, bytes: 0, sseBytes: 0 });
  for await (const event of decodeAIStream(new ReadableStream({ start: (controller) => void (feed = controller) }))) {
    own.frames.push(event);
    own.count++;
    timer ??= setTimeout(() => void refresh(), REFRESH_MS);
  }
}

/** A `fetch` that shows the latest answer's bytes to the wire panel, and whose connection can be cut. */
export const wireTap = {
  getSnapshot: () => shown,
  subscribe: (listener: () => void) => {
    listeners.add(listener);
    return () => void listeners.delete(listener);
  },
  /** Closes the connection, and refuses new ones for long enough to see it. */
  cut: () => {
    downUntil = Date.now() + 1000;
    connection?.abort(new TypeError("The connection was cut."));
  },
  fetch: async (url: string | URL, init: RequestInit): Promise<Response> => {
    if (init.method === "DELETE") return fetch(url, init);
    if (Date.now() < downUntil) throw new TypeError("The connection is down.");
    connection = new AbortController();
    const response = await fetch(url, { ...init, signal: AbortSignal.any([connection.signal, init.signal!]) });
    if (!response.ok) return response;
    const headers = new Headers(init.headers);
    const id = headers.get("x-stream-id") ?? "";
    let offset = Number(headers.get("x-stream-offset"));
    if (!offset) void watch(id);
    const tap = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, controller) {
        // After a cut, the chat may ask again for bytes that the tap has seen.
        const fresh = chunk.slice(wire.bytes - offset);
        offset += chunk.length;
        if (wire.id === id) {
          wire.bytes += fresh.length;
          feed?.enqueue(fresh);
        }
        controller.enqueue(chunk);
      },
    });
    return new Response(response.body!.pipeThrough(tap), response);
  },
};
