// The chat server that runtimes.test.ts starts in Bun and in Deno.
import { createAIStreamServer, openai, tool, withRetry, withTools } from "../../dist/entries/server.js";

const [port, baseURL] = process.argv.slice(2);
const { fetch } = createAIStreamServer({
  model: withTools(withRetry(openai({ baseURL, model: "m" })), {
    tools: { pay: tool({ needsApproval: true, execute: () => "Paid" }) },
  }),
  resume: true,
});
const address = { port: Number(port), hostname: "127.0.0.1" };
if (globalThis.Bun) Bun.serve({ ...address, fetch });
else Deno.serve(address, fetch);
