// Wraps the chat's `fetch` so that the wire panel can show the latest answer's frames, and so that the user can cut the connection.
import { decodeAIStream, type AIEvent } from "octet-chat";

/** What has been received for one answer. */
type WireStats = {
  streamId: string;
  /** The most recent frames, decoded. */
  frames: AIEvent[];
  frameCount: number;
  bytes: number;
  /** The size of the provider's SSE that the server converted, for comparison. */
  sseBytes: number;
};

const SHOWN_FRAMES = 150;
const REFRESH_MS = 150;
const OUTAGE_MS = 1000;

const createStats = (streamId: string): WireStats => ({ streamId, frames: [], frameCount: 0, bytes: 0, sseBytes: 0 });

let current = createStats("");
let snapshot = current;
let decoderInput: ReadableStreamDefaultController<Uint8Array> | undefined;
let connection: AbortController | undefined;
let refreshTimer: ReturnType<typeof setTimeout> | undefined;
let offlineUntil = 0;
const listeners = new Set<() => void>();

async function fetchSSEBytes(streamId: string): Promise<number | undefined> {
  try {
    const response = await fetch(`/api/sse-bytes?id=${streamId}`);
    return Number(await response.text());
  } catch {
    return undefined;
  }
}

/** Publishes a new snapshot to the panel. */
async function refresh() {
  refreshTimer = undefined;
  // Another answer may start during the request, so hold on to this one's stats.
  const stats = current;
  const sseBytes = await fetchSSEBytes(stats.streamId);
  if (sseBytes) stats.sseBytes = sseBytes;
  current.frames = current.frames.slice(-SHOWN_FRAMES);
  snapshot = { ...current, frames: [...current.frames] };
  for (const listener of listeners) listener();
}

/** Starts tracking a new answer, and decodes the bytes that are written to `decoderInput`. */
async function trackAnswer(streamId: string) {
  const stats = createStats(streamId);
  current = stats;
  const bytes = new ReadableStream<Uint8Array>({
    start(controller) {
      decoderInput = controller;
    },
  });
  for await (const event of decodeAIStream(bytes)) {
    stats.frames.push(event);
    stats.frameCount++;
    refreshTimer ??= setTimeout(() => void refresh(), REFRESH_MS);
  }
}

/** Passes a response body through unchanged, and copies it to the decoder. The body starts at byte `startOffset` of the answer. */
function createTap(streamId: string, startOffset: number) {
  let offset = startOffset;
  return new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      if (current.streamId === streamId) {
        // After reconnecting, the chat may request bytes that the decoder already has.
        const newBytes = chunk.slice(current.bytes - offset);
        current.bytes += newBytes.length;
        decoderInput?.enqueue(newBytes);
      }
      offset += chunk.length;
      controller.enqueue(chunk);
    },
  });
}

export const wireTap = {
  getSnapshot: () => snapshot,
  subscribe: (listener: () => void) => {
    listeners.add(listener);
    return () => {
      listeners.delete(listener);
    };
  },
  /** Closes the connection, and rejects new ones for long enough that the chat shows it is reconnecting. */
  cut: () => {
    offlineUntil = Date.now() + OUTAGE_MS;
    connection?.abort(new TypeError("The connection was cut."));
  },
  fetch: async (url: string | URL, init: RequestInit): Promise<Response> => {
    if (init.method === "DELETE") return fetch(url, init);
    if (Date.now() < offlineUntil) throw new TypeError("The connection is down.");
    connection = new AbortController();
    const signal = init.signal ? AbortSignal.any([connection.signal, init.signal]) : connection.signal;
    const response = await fetch(url, { ...init, signal });
    if (!response.ok || !response.body) return response;
    const headers = new Headers(init.headers);
    const streamId = headers.get("x-stream-id") ?? "";
    const offset = Number(headers.get("x-stream-offset"));
    if (offset === 0) void trackAnswer(streamId);
    return new Response(response.body.pipeThrough(createTap(streamId, offset)), response);
  },
};
