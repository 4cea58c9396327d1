// A provider on loopback: OpenAI-style SSE, one delta every 20 ms to each stream, with the streams spread over that time.
import { createServer } from "node:http";

const EVENT = `data: ${JSON.stringify({
  id: "chatcmpl-0123456789abcdefghijklmnopqrs",
  object: "chat.completion.chunk",
  created: 1_790_000_000,
  model: "model-2026-01-01",
  service_tier: "default",
  system_fingerprint: "fp_0123456789",
  choices: [{ index: 0, delta: { content: " word" }, logprobs: null, finish_reason: null }],
  usage: null,
})}\n\n`;

let deltas = 0;
let sending = false;
const server = createServer((request, response) => {
  request.resume();
  response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
  const timer = setInterval(() => sending && response.write(EVENT, () => deltas++), 20);
  response.on("close", () => clearInterval(timer));
}).listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("message", (state) => {
  sending = state === "send";
  process.send(deltas);
});
