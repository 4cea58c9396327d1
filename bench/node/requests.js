import {
  anthropic,
  createAIStreamServer,
  gemini,
  openai,
  openaiResponses,
  withTools,
} from "../../dist/entries/server.js";
import { median, round } from "../statistics.js";

const REPLY = `data: ${JSON.stringify({ choices: [{ delta: { content: "Hello" }, finish_reason: "stop" }] })}\n\n`;

const createTurn = (index) => [
  { role: "user", content: "A question. ".repeat(10) },
  { role: "assistant", tool_calls: [{ id: `call_${index}`, function: { name: "f", arguments: '{"city":"Bergen"}' } }] },
  { role: "tool", tool_call_id: `call_${index}`, content: '{"celsius":9}' },
  { role: "assistant", content: "An answer. ".repeat(50) },
];

async function timeRequest(server, turns) {
  const body = JSON.stringify({ messages: Array.from({ length: turns }, (_, index) => createTurn(index)).flat() });
  const times = [];
  for (let count = 0; count < 15; count++) {
    const startedAt = performance.now();
    const response = await server.fetch(new Request("http://localhost", { method: "POST", body }));
    if (!(await response.text()).includes("Hello")) throw new Error("The request was not answered.");
    times.push(performance.now() - startedAt);
  }
  return median(times);
}

/** Checks that building a provider request scales linearly, by comparing a chat of 5,000 turns with one of 500. */
export async function measureRequests() {
  const figures = {};
  for (const [name, provider] of Object.entries({ openai, openaiResponses, anthropic, gemini })) {
    const model = provider({ apiKey: "k", model: "m", fetch: async () => new Response(REPLY) });
    const server = createAIStreamServer({ model: withTools(model, { tools: {} }) });
    const largeMs = await timeRequest(server, 5000);
    const smallMs = await timeRequest(server, 500);
    figures[name] = { largeMs: Math.round(largeMs), ratio: round(largeMs / smallMs, 1) };
  }
  return figures;
}
