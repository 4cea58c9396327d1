import { createAIStreamServer, readAIStream } from "octet-chat";

export const V2 = { accept: "application/octet-stream; v=2" };
export const HI = { messages: [{ role: "user", content: "Hi" }] };

export const utf8 = (text: string) => new TextEncoder().encode(text);
export const fromHex = (hex: string) => new Uint8Array(Buffer.from(hex.replaceAll(" ", ""), "hex"));
export const bytesOf = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());
export const hexOf = async (stream) => Buffer.from(await bytesOf(stream)).toString("hex");
export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** A body in pieces of these sizes, over and over. */
export function streamOf(content: Uint8Array | string, sizes = [Infinity]) {
  const bytes = typeof content === "string" ? utf8(content) : content;
  let at = 0;
  let turn = 0;
  return new ReadableStream<Uint8Array>({
    pull(controller) {
      if (at >= bytes.length) controller.close();
      else controller.enqueue(bytes.slice(at, (at += sizes[turn++ % sizes.length])));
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

/** A model's answer through the server and the decoder. A refusal comes as `error` too. */
export async function ask(model, input: unknown = HI, headers = {}) {
  const response = await serverFor(model).fetch(post(input, headers));
  return response.ok ? readAIStream(response.body) : { error: await response.json() };
}

/** A seeded random number from 0 to 1. */
export function seeded(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
