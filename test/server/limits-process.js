// A server for the tests of limits, which give it a small heap. Its provider's reply is chosen by `input.reply`.
import { createServer } from "node:http";
import { toNodeHandler } from "octet-chat/node";
import {
  anthropic,
  createAIStreamServer,
  gemini,
  openai,
  openaiResponses,
  routeByModel,
  withTools,
} from "octet-chat/server";

const utf8 = new TextEncoder();
const endless = (first, piece, init) =>
  new Response(
    new ReadableStream({
      start: (stream) => stream.enqueue(utf8.encode(first)),
      pull: (stream) => stream.enqueue(utf8.encode(piece)),
    }),
    init,
  );
const event = (delta, finish_reason) => `data: ${JSON.stringify({ choices: [{ delta, finish_reason }] })}\n\n`;

const REPLIES = {
  line: () => endless('data: {"choices":[{"delta":{"content":"', "a".repeat(65_536)),
  event: () => endless('data: {"a":[\n', "data: 1,\n".repeat(5000)),
  answer: () => endless(event({ content: "a" }), event({ content: "a".repeat(500_000) })),
  error: () => endless("Overloaded ", "a".repeat(65_536), { status: 500 }),
  calls: () =>
    new Response(
      event({
        tool_calls: Array.from({ length: 2000 }, (_, index) => ({ index, id: `c${index}`, function: { name: "f" } })),
      }),
    ),
};

const providers = Object.entries({ openai, openaiResponses, anthropic, gemini }).map(([name, provider]) => {
  const model = provider({
    apiKey: "k",
    model: "m",
    fetch: async () => new Response(event({ content: "Hello" }, "stop")),
  });
  return [name, withTools(model, { tools: {} })];
});
const routed = routeByModel(Object.fromEntries(providers));
const model = (input, ...rest) =>
  input.reply ? REPLIES[input.reply]() : routed({ model: "openai", ...input }, ...rest);
createServer(toNodeHandler(createAIStreamServer({ model, onError() {}, onFinish() {} }))).listen(
  Number(process.argv[2]),
  "127.0.0.1",
);
