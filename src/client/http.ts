// The HTTP details that all of this package's clients share: request headers, and reading a failed response.
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import { ACCEPT_V2 } from "../protocol/frames.ts";
import { tryParse } from "../utils/json.ts";
import { raceTimeout, TIMED_OUT } from "../utils/timeout.ts";

/** The body of a failed response. If an octet-chat server sent it, it also has the fields of that server's error. */
export type Failure = Partial<AIStreamErrorJSON> & {
  /** A message in plain text, or `HTTP <status>` if the body has none. */
  message: string;
  /** The entire body. */
  text: string;
};

/** The fields in which common server frameworks put an error's message. */
type ErrorBody = Partial<Failure> & { error?: ErrorBody; errors?: ErrorBody[]; detail?: unknown; title?: unknown };

const BODY_TIMEOUT_MS = 3000;
const MAX_MESSAGE_LENGTH = 1000;
// Text that is not blank, and does not start like HTML or JSON.
const PLAIN_TEXT = /^\s*[^\s<[{]/;

/** Adds the headers that ask for the binary format to the app's own. */
export function createRequestHeaders(appHeaders?: HeadersInit): Headers {
  const headers = new Headers(appHeaders);
  headers.set("accept", ACCEPT_V2);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return headers;
}

/** Reads a failed response and finds its message. A body that breaks, or does not end in time, counts as empty. */
export async function readFailure(response: Response): Promise<Failure> {
  const reading = response.text().catch(() => "");
  const result = await raceTimeout(reading, BODY_TIMEOUT_MS);
  const text = result === TIMED_OUT ? "" : result;

  const json = tryParse(text) as ErrorBody | undefined;
  const nested = json?.error ?? json?.errors?.[0];
  const candidates: unknown[] = [json?.message, nested?.message, json?.detail, nested, json?.title, json, text];
  const message = candidates.find(isPlainText);
  return { ...json, text, message: message?.slice(0, MAX_MESSAGE_LENGTH) ?? `HTTP ${response.status}` };
}

function isPlainText(value: unknown): value is string {
  return typeof value === "string" && PLAIN_TEXT.test(value);
}
