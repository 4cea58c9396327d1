/** A connection that was closing fails within a round trip. After longer, the provider may have begun, and billed, the work. */
const STALE_WITHIN_MS = 2000;

const CLOSED = /^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/;

type SocketFailure = { code?: unknown; socket?: { bytesRead?: number } };
type Resend = (send: () => Promise<Response>) => Promise<Response>;

/**
 * Returns a function that sends a request once more if it went out on a kept connection that the server was closing.
 * Browsers do so themselves, but Node's `fetch` does not. llama.cpp offers to keep a connection and closes it just after a
 * streamed reply, which is when the next step of a tool loop is sent.
 */
export function createResender(): Resend {
  let hasHadReply = false;

  function metStaleConnection(thrown: unknown): boolean {
    const { code, socket }: SocketFailure = Object(Object(thrown).cause ?? thrown);
    // A reset does not tell whether its connection had been used.
    const wasKept = socket ? Boolean(socket.bytesRead) : hasHadReply;
    return wasKept && CLOSED.test(String(code));
  }

  return async (send) => {
    const sentAt = Date.now();
    const response = await send().catch((thrown: unknown) => {
      if (metStaleConnection(thrown) && Date.now() - sentAt < STALE_WITHIN_MS) return send();
      throw thrown;
    });
    hasHadReply = true;
    return response;
  };
}
