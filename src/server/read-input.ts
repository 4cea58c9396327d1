import { joinBytes, readChunks } from "../protocol/bytes.ts";
import { createError, type AIStreamError } from "../protocol/error.ts";
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, measureJSON } from "../utils/json-size.ts";
import { isObject, tryParse } from "../utils/json.ts";
import type { ServerOptions } from "./options.ts";

type Limits = Pick<ServerOptions, "maxRequestBytes" | "allowCrossSite">;

// Anchored, because a browser sends `text/plain; application/json` with no preflight.
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const BODY_SILENCE_MS = 30_000;
// No host cuts a body that is shorter.
const SMALLEST_HOST_LIMIT = 500_000;
const BYTES_A_VALUE = 20;

function isFromAnotherOrigin({ headers, url }: Request): boolean {
  const site = headers.get("sec-fetch-site");
  if (site) return site !== "same-origin" && site !== "none";
  // Browsers send no Sec-Fetch-Site over plain HTTP.
  const host = headers.get("origin")?.replace(/^\w+:\/\//, "");
  const own = [new URL(url).host, headers.get("host"), headers.get("x-forwarded-host")?.split(",")[0]];
  return host !== undefined && !own.includes(host);
}

async function readText(request: Request, maxBytes: number): Promise<string | AIStreamError> {
  const tooLarge = () => createError("too_large", `The request is over the limit of ${maxBytes} bytes.`);
  if (Number(request.headers.get("content-length")) > maxBytes) return tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of request.body ? readChunks(request.body, undefined, () => BODY_SILENCE_MS) : []) {
      if ((size += chunk.length) > maxBytes) return tooLarge();
      chunks.push(chunk);
    }
  } catch {
    return createError("bad_request", "The request's body was cut off.");
  }
  return new TextDecoder().decode(joinBytes(chunks));
}

function refusalOfShape(text: string, maxBytes: number): AIStreamError | undefined {
  const { depth, values, cut } = measureJSON(text);
  const maxValues = Math.max(MAX_JSON_VALUES, Math.floor(maxBytes / BYTES_A_VALUE / 1e6) * 1e6);
  if (depth > MAX_JSON_DEPTH) {
    return createError("bad_request", `The request is nested over the limit of ${MAX_JSON_DEPTH} levels.`);
  }
  if (values > maxValues) return createError("too_large", `The request is over the limit of ${maxValues} values.`);
  if (!cut || text.length < SMALLEST_HOST_LIMIT) return undefined;
  const limit = "The host's limit is lower than the route's: in Next.js, see `proxyClientMaxBodySize`.";
  return createError("too_large", `The request was cut short after ${text.length} characters. ${limit}`);
}

/** A POST's JSON object, or the refusal to answer with. */
export async function readInput(request: Request, limits: Limits): Promise<Record<string, unknown> | AIStreamError> {
  const { maxRequestBytes = 20 * 2 ** 20, allowCrossSite } = limits;
  if (!allowCrossSite && isFromAnotherOrigin(request) && !JSON_TYPE.test(request.headers.get("content-type") ?? "")) {
    const message = "A request from another origin must be application/json, unless the server sets `allowCrossSite`.";
    return createError("unauthorized", message, { status: 403 });
  }
  if (request.bodyUsed) {
    const advice = "In a hook, read `request.clone()`. Behind a body parser, pass its body to toNodeHandler's handler.";
    throw createError("internal", `The request's body was already read. ${advice}`);
  }
  const text = await readText(request, maxRequestBytes);
  if (typeof text !== "string") return text;
  const refusal = refusalOfShape(text, maxRequestBytes);
  if (refusal) return refusal;
  const input = tryParse(text);
  return isObject(input) ? input : createError("bad_request", "The request's body must be a JSON object.");
}
