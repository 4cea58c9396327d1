import { createAIStreamServer, readAIStream } from "octet-chat";

export const V2 = { accept: "application/octet-stream; v=2" };
export const HI = { messages: [{ role: "user", content: "Hi" }] };

export const utf8 = (text: string) => new TextEncoder().encode(text);
export const fromHex = (hex: string) => new Uint8Array(Buffer.from(hex.replaceAll(" ", ""), "hex"));
export const readBytes = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());
export const readHex = async (stream) => Buffer.from(await readBytes(stream)).toString("hex");
export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Creates a stream that delivers `content` in chunks of these sizes, repeating the sizes as needed. */
export function toStream(content: Uint8Array | string, sizes = [Infinity]) {
  const bytes = typeof content === "string" ? utf8(content) : content;
  let offset = 0;
  let chunkCount = 0;
  return new ReadableStream<Uint8Array>({
    pull(controller) {
      if (offset >= bytes.length) return controller.close();
      const size = sizes[chunkCount++ % sizes.length];
      controller.enqueue(bytes.slice(offset, offset + size));
      offset += size;
    },
  });
}

export async function collect(events) {
  const all = [];
  for await (const event of events) all.push(event);
  return all;
}

export const sse = (...events) =>
  events.map((event) => `data: ${typeof event === "string" ? event : JSON.stringify(event)}\n\n`).join("");
export const chunk = (delta, finish_reason = null) => ({ choices: [{ index: 0, delta, finish_reason }] });
export const says = (text: string) => sse(chunk({ content: text }, "stop"), "[DONE]");

export function post(input: unknown = HI, headers = {}, init = {}) {
  return new Request("http://localhost/api/ai", {
    method: "POST",
    body: JSON.stringify(input),
    headers: { ...V2, ...headers },
    ...init,
  });
}

export const serverFor = (model, options = {}) => createAIStreamServer({ model, onError() {}, ...options });

/** Returns a model's answer after it has passed the server and the decoder. A rejected request gives `{ error }`. */
export async function ask(model, input: unknown = HI, headers = {}) {
  const response = await serverFor(model).fetch(post(input, headers));
  return response.ok ? readAIStream(response.body) : { error: await response.json() };
}

/** Creates a seeded generator of random numbers from 0 to 1. */
export function seeded(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
