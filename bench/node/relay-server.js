// The server that relay.js measures. It forwards a provider's stream to each client.
import { createServer } from "node:http";
import { toNodeHandler } from "../../dist/entries/node.js";
import { createAIStreamServer, openai } from "../../dist/entries/server.js";

const [kind, baseURL] = process.argv.slice(2);

/** The baseline: it forwards the bytes without parsing them. */
async function bareListener(request, response) {
  const { body } = await fetch(baseURL, { method: "POST", body: Buffer.concat(await request.toArray()) });
  for await (const chunk of body) response.write(chunk);
  response.end();
}

const listener =
  kind === "bare" ? bareListener : toNodeHandler(createAIStreamServer({ model: openai({ baseURL, model: "m" }) }));
const server = createServer(listener).listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("message", (command) => {
  if (command === "exit") process.exit();
  else process.send(process.cpuUsage());
});
