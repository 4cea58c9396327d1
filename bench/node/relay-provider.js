// The mock provider for relay.js. It sends each stream one delta of OpenAI-style SSE every 20 ms.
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

let sentCount = 0;
let isSending = false;
const server = createServer((request, response) => {
  request.resume();
  response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
  const timer = setInterval(() => {
    if (isSending) response.write(EVENT, () => sentCount++);
  }, 20);
  response.on("close", () => clearInterval(timer));
}).listen(0, "127.0.0.1", () => process.send(server.address().port));

// "send" starts the deltas and "pause" stops them. Both are answered with the number sent so far.
process.on("message", (command) => {
  isSending = command === "send";
  process.send(sentCount);
});
