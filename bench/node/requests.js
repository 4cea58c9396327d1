import {
  anthropic,
  createAIStreamServer,
  gemini,
  openai,
  openaiResponses,
  withTools,
} from "../../dist/entries/server.js";
import { percentile } from "../statistics.js";

const REPLY = `data: ${JSON.stringify({ choices: [{ delta: { content: "Hello" }, finish_reason: "stop" }] })}\n\n`;

const turn = (_, index) => [
  { role: "user", content: "A question. ".repeat(10) },
  { role: "assistant", tool_calls: [{ id: `call_${index}`, function: { name: "f", arguments: '{"city":"Bergen"}' } }] },
  { role: "tool", tool_call_id: `call_${index}`, content: '{"celsius":9}' },
  { role: "assistant", content: "An answer. ".repeat(50) },
];

async function millisecondsFor(server, turns) {
  const body = JSON.stringify({ messages: Array.from({ length: turns }, turn).flat() });
  const times = [];
  for (let round = 0; round < 15; round++) {
    const began = performance.now();
    const response = await server.fetch(new Request("http://localhost", { method: "POST", body }));
    if (!(await response.text()).includes("Hello")) throw new Error("The request was not answered.");
    times.push(performance.now() - began);
  }
  return percentile(times, 0.5);
}

/** How many times as long a request of 5,000 turns takes as one of 500. */
export async function requests() {
  const figures = {};
  for (const [name, provider] of Object.entries({ openai, openaiResponses, anthropic, gemini })) {
    const model = provider({ apiKey: "k", model: "m", fetch: async () => new Response(REPLY) });
    const server = createAIStreamServer({ model: withTools(model, { tools: {} }) });
    const large = await millisecondsFor(server, 5000);
    figures[name] = { largeMs: Math.round(large), ratio: +(large / (await millisecondsFor(server, 500))).toFixed(1) };
  }
  return figures;
}
