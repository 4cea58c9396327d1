// A chat server that stores its answers in Redis, for the tests that need two processes or kill one.
// Its model counts in real time, so that a test can interrupt an answer from outside.
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { toNodeHandler } from "octet-chat/node";
import { redisStreams } from "octet-chat/redis";
import { createAIStreamServer } from "octet-chat/server";
import { createClient } from "redis";

const [port, url] = process.argv.slice(2);
const client = await createClient({ url }).connect();

const server = createAIStreamServer({
  async *model({ count }, signal) {
    for (let n = 0; n < count; n++) yield await sleep(20, { type: "text", delta: `${n} ` }, { signal });
  },
  onFinish: ({ status }) => console.log(`finished: ${status}`),
  onError: (error) => console.log(`error: ${error.message}`),
  resume: { store: redisStreams(client) },
});
createServer(toNodeHandler(server)).listen(Number(port), "127.0.0.1");
