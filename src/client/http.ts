import type { AIStreamErrorJSON } from "../protocol/error.ts";
import { ACCEPT_V2 } from "../protocol/frames.ts";
import { tryParse } from "../protocol/json.ts";

export function requestHeaders(given?: HeadersInit): Headers {
  const headers = new Headers(given);
  headers.set("accept", ACCEPT_V2);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return headers;
}

export type Failure = Partial<AIStreamErrorJSON> & { message: string };

/** What a failed response says. A page of HTML is never the message. */
export async function readFailure(response: Response): Promise<Failure> {
  const text = await response.text().catch(() => "");
  const json = tryParse(text) as (Partial<Failure> & { error?: Partial<Failure> }) | undefined;
  const message = [json?.message, json?.error?.message, json?.error, text].find((said) => typeof said === "string")!;
  return { ...json, message: /^\s*[^\s<]/.test(message) ? message.slice(0, 1000) : `HTTP ${response.status}` };
}
