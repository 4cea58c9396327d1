// Makes the calls of the `history` query parameter to a server.
import { send, type ConnectionOptions } from "../client/connect.ts";
import { HISTORY_PARAMETER, type HistoryCall } from "../message/edits.ts";
import { readChunks } from "../protocol/bytes.ts";
import { createError } from "../protocol/error.ts";

export type HistoryConnection = Pick<ConnectionOptions, "url" | "headers" | "fetch">;

/** Browsers allow 64 KB in a request that outlives its page. This fits at three bytes a character. */
const KEEPALIVE_CHARACTERS = 20_000;
/** A server that is silent for this long is reported as unreachable. */
const TIMEOUT_MS = 11_000;
/** A large upload gets more time, enough for a slow mobile connection. */
const UPLOAD_CHARACTERS_PER_MS = 20;

/** Makes one call, and returns the JSON of its reply. `patience` multiplies the time that the server has to begin it. */
export async function callHistory<Result>(
  connection: HistoryConnection,
  method: "GET" | "POST" | "DELETE",
  call: HistoryCall,
  { body, patience = 1 }: { body?: object; patience?: number } = {},
): Promise<Result> {
  const baseURL = String(connection.url);
  const url = `${baseURL}${baseURL.includes("?") ? "&" : "?"}${HISTORY_PARAMETER}=${encodeURIComponent(JSON.stringify(call))}`;
  const json = method === "POST" ? JSON.stringify(body ?? {}) : undefined;
  const length = json?.length ?? 0;
  const keepalive = method !== "GET" && length < KEEPALIVE_CHARACTERS;

  const controller = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  // An app's own `fetch` or `headers` may ignore the signal, so the timeout does not rely on it.
  const timeout = new Promise<never>((_resolve, reject) => {
    const fail = () => {
      reject(createError("timeout", "The server does not answer."));
      controller.abort();
    };
    timer = setTimeout(fail, TIMEOUT_MS * patience + length / UPLOAD_CHARACTERS_PER_MS);
  });
  // With a cache, Chromium holds a request back while another tab's request for the same URL hangs.
  const init: RequestInit = { method, body: json, keepalive, cache: "no-store", signal: controller.signal };
  const request = send({ ...connection, url }, init, {});
  const response = await Promise.race([request, timeout]).finally(() => clearTimeout(timer));
  if (response.headers.get("content-type")?.includes("html")) throw new Error("The server sent a page. Check `url`.");
  return JSON.parse(await readText(response)) as Result;
}

/** A long chat may take any time to arrive, as long as it keeps arriving. */
async function readText(response: Response): Promise<string> {
  if (!response.body?.getReader) return response.text();
  const decoder = new TextDecoder();
  let text = "";
  for await (const chunk of readChunks(response.body, undefined, () => TIMEOUT_MS)) {
    text += decoder.decode(chunk, { stream: true });
  }
  return text + decoder.decode();
}
