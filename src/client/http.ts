import type { AIStreamErrorJSON } from "../protocol/error.ts";
import { ACCEPT_V2 } from "../protocol/frames.ts";
import { tryParse } from "../utils/json.ts";

export function requestHeaders(given?: HeadersInit): Headers {
  const headers = new Headers(given);
  headers.set("accept", ACCEPT_V2);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return headers;
}

export type Failure = Partial<AIStreamErrorJSON> & {
  message: string;
  /** The whole body. */
  text: string;
};
type AppError = Partial<Failure> & { error?: AppError; errors?: AppError[]; detail?: unknown; title?: unknown };

const BODY_WAIT_MS = 3000;

/** What a failed response says, even if its body never ends. HTML or JSON is never the message. */
export async function readFailure(response: Response): Promise<Failure> {
  const text = await new Promise<string>((resolve) => {
    const timer = setTimeout(resolve, BODY_WAIT_MS, "");
    void response
      .text()
      .then(resolve, () => resolve(""))
      .then(() => clearTimeout(timer));
  });
  const json = tryParse(text) as AppError | undefined;
  const inner = json?.error ?? json?.errors?.[0];
  const message = [json?.message, inner?.message, json?.detail, inner, json?.title, json, text].find(
    (said): said is string => typeof said === "string" && /^\s*[^\s<[{]/.test(said),
  );
  return { ...json, text, message: message?.slice(0, 1000) ?? `HTTP ${response.status}` };
}
