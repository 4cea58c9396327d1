/**
 * A connection that was already closing fails within one round trip. After a later failure the provider may have started
 * the work and billed for it, so the request is not repeated.
 */
const STALE_FAILURE_WINDOW_MS = 2000;

const CLOSED_SOCKET_CODES = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

type SocketError = { code?: unknown; socket?: { bytesRead?: number } };
type StaleConnectionRetry = (send: () => Promise<Response>) => Promise<Response>;

/**
 * Returns a function that repeats a request once if it was sent on a keep-alive connection that the server was closing.
 * Browsers do this themselves, but Node's `fetch` does not. llama.cpp offers keep-alive and then closes the connection
 * just after a streamed reply, which is exactly when a tool loop sends its next request.
 */
export function createStaleConnectionRetry(): StaleConnectionRetry {
  let hasReceivedResponse = false;

  function isStaleConnectionError(thrown: unknown): boolean {
    const cause: unknown = Object(thrown).cause ?? thrown;
    const { code, socket }: SocketError = Object(cause);
    // A reset error has no socket to inspect, so any earlier response counts as a sign that the connection was reused.
    const wasReused = socket ? Boolean(socket.bytesRead) : hasReceivedResponse;
    return wasReused && CLOSED_SOCKET_CODES.has(String(code));
  }

  return async (send) => {
    const sentAt = Date.now();
    const response = await send().catch((thrown: unknown) => {
      if (isStaleConnectionError(thrown) && Date.now() - sentAt < STALE_FAILURE_WINDOW_MS) return send();
      throw thrown;
    });
    hasReceivedResponse = true;
    return response;
  };
}
