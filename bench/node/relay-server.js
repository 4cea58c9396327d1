// The process that is measured: it passes a provider's stream on to each reader.
import { createServer } from "node:http";
import { toNodeHandler } from "../../dist/entries/node.js";
import { createAIStreamServer, openai } from "../../dist/entries/server.js";

const [kind, baseURL] = process.argv.slice(2);

async function bare(request, response) {
  const { body } = await fetch(baseURL, { method: "POST", body: Buffer.concat(await request.toArray()) });
  for await (const chunk of body) response.write(chunk);
  response.end();
}

const listener =
  kind === "bare" ? bare : toNodeHandler(createAIStreamServer({ model: openai({ baseURL, model: "m" }) }));
const server = createServer(listener).listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("message", (question) => (question === "exit" ? process.exit() : process.send(process.cpuUsage())));
