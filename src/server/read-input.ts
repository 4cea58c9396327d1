import { joinBytes, readChunks } from "../protocol/bytes.ts";
import { createError, type AIStreamError } from "../protocol/error.ts";
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, measureJSON } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";
import type { ServerOptions } from "./options.ts";

type InputOptions = Pick<ServerOptions, "maxRequestBytes" | "allowCrossSite">;

const DEFAULT_MAX_REQUEST_BYTES = 20 * 2 ** 20;
// The pattern is anchored because a browser sends `text/plain; application/json` without a CORS preflight.
const JSON_CONTENT_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const BODY_IDLE_TIMEOUT_MS = 30_000;
// No host truncates a body that is shorter than this, so shorter JSON that ends early is simply malformed.
const SMALLEST_HOST_LIMIT = 500_000;
// Raising `maxRequestBytes` also raises the limit on JSON values, by one value for this many bytes.
const BYTES_PER_VALUE = 20;
const MILLION = 1_000_000;

function isCrossOrigin({ headers, url }: Request): boolean {
  const site = headers.get("sec-fetch-site");
  if (site) return site !== "same-origin" && site !== "none";

  // Browsers send no Sec-Fetch-Site over plain HTTP, so compare the Origin header with the server's host.
  const origin = headers.get("origin");
  if (origin === null) return false;
  const originHost = origin.replace(/^\w+:\/\//, "");
  const serverHosts = [new URL(url).host, headers.get("host"), headers.get("x-forwarded-host")?.split(",")[0]];
  return !serverHosts.includes(originHost);
}

/** Detects a possible CSRF attack. A cross-origin request with a JSON content type has passed a CORS preflight. */
function skippedPreflight(request: Request): boolean {
  return isCrossOrigin(request) && !JSON_CONTENT_TYPE.test(request.headers.get("content-type") ?? "");
}

function createTooLargeError(maxBytes: number): AIStreamError {
  return createError("too_large", `The request is over the limit of ${maxBytes} bytes.`);
}

async function readBodyText(request: Request, maxBytes: number): Promise<string | AIStreamError> {
  if (Number(request.headers.get("content-length")) > maxBytes) return createTooLargeError(maxBytes);
  if (!request.body) return "";

  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of readChunks(request.body, undefined, () => BODY_IDLE_TIMEOUT_MS)) {
      size += chunk.length;
      if (size > maxBytes) return createTooLargeError(maxBytes);
      chunks.push(chunk);
    }
  } catch {
    return createError("bad_request", "The request's body was cut off.");
  }
  return new TextDecoder().decode(joinBytes(chunks));
}

/** Checks the JSON before it is parsed, because deep nesting or millions of values are costly even in a small body. */
function validateJSONSize(text: string, maxBytes: number): AIStreamError | undefined {
  const { depth, values, isTruncated } = measureJSON(text);
  if (depth > MAX_JSON_DEPTH) {
    return createError("bad_request", `The request is nested over the limit of ${MAX_JSON_DEPTH} levels.`);
  }

  const millionsOfValues = Math.floor(maxBytes / BYTES_PER_VALUE / MILLION);
  const maxValues = Math.max(MAX_JSON_VALUES, millionsOfValues * MILLION);
  if (values > maxValues) return createError("too_large", `The request is over the limit of ${maxValues} values.`);

  if (isTruncated && text.length >= SMALLEST_HOST_LIMIT) {
    const advice = "The host's limit is lower than the route's: in Next.js, see `proxyClientMaxBodySize`.";
    return createError("too_large", `The request was cut short after ${text.length} characters. ${advice}`);
  }
  return undefined;
}

/**
 * Reads a POST's body as a JSON object, after checking the request's origin and size. An invalid request is returned as
 * an error to respond with. A body that the app has already consumed is the app's bug, so that error is thrown.
 */
export async function readInput(
  request: Request,
  { maxRequestBytes = DEFAULT_MAX_REQUEST_BYTES, allowCrossSite }: InputOptions,
): Promise<Record<string, unknown> | AIStreamError> {
  if (!allowCrossSite && skippedPreflight(request)) {
    const message = "A request from another origin must be application/json, unless the server sets `allowCrossSite`.";
    return createError("unauthorized", message, { status: 403 });
  }
  if (request.bodyUsed) {
    const advice = "In a hook, read `request.clone()`. Behind a body parser, pass its body to toNodeHandler's handler.";
    throw createError("internal", `The request's body was already read. ${advice}`);
  }

  const text = await readBodyText(request, maxRequestBytes);
  if (typeof text !== "string") return text;
  const sizeError = validateJSONSize(text, maxRequestBytes);
  if (sizeError) return sizeError;

  const input = tryParse(text);
  return isObject(input) ? input : createError("bad_request", "The request's body must be a JSON object.");
}
