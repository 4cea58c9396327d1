import { joinBytes, readChunks } from "../protocol/bytes.ts";
import { AIStreamError } from "../protocol/error.ts";
import { isObject, tryParse } from "../protocol/json.ts";
import type { AIStreamServerOptions } from "./options.ts";

type Limits = Pick<AIStreamServerOptions, "maxRequestBytes" | "allowCrossSite">;

// Anchored, because a browser sends `text/plain; application/json` with no preflight.
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** A POST's JSON object, or the refusal to answer with. */
export async function readInput(request: Request, limits: Limits): Promise<Record<string, unknown> | AIStreamError> {
  const { maxRequestBytes = 20 * 2 ** 20, allowCrossSite } = limits;
  const { headers, body } = request;
  if (
    !allowCrossSite &&
    headers.get("sec-fetch-site") === "cross-site" &&
    !JSON_TYPE.test(headers.get("content-type") ?? "")
  ) {
    const message = "A cross-site request must be application/json, unless the server sets `allowCrossSite`.";
    return new AIStreamError("unauthorized", message, { status: 403 });
  }
  if (request.bodyUsed)
    throw new AIStreamError("internal", "The request's body was already read. Read `request.clone()`.");

  const tooLarge = () => new AIStreamError("too_large", `The request is over the limit of ${maxRequestBytes} bytes.`);
  if (Number(headers.get("content-length")) > maxRequestBytes) return tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of body ? readChunks(body) : []) {
      if ((size += chunk.length) > maxRequestBytes) return tooLarge();
      chunks.push(chunk);
    }
  } catch {
    return new AIStreamError("bad_request", "The request's body was cut off.");
  }
  const input = tryParse(new TextDecoder().decode(joinBytes(chunks)));
  return isObject(input) ? input : new AIStreamError("bad_request", "The request's body must be a JSON object.");
}
