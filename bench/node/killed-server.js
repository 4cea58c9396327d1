// One of two servers on one Postgres and one Redis. Each word of its answers is the time at which it was written.
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { createClient } from "redis";
import { toNodeHandler } from "../../dist/entries/node.js";
import { redisStreams } from "../../dist/entries/redis.js";
import { createAIStreamServer } from "../../dist/entries/server.js";
import { postgresChats } from "../../dist/entries/sql.js";

const [connectionString, url] = process.argv.slice(2);
const route = createAIStreamServer({
  async *model() {
    for (let count = 0; count < 400; count++)
      yield await sleep(20).then(() => ({ type: "text", delta: `${Date.now()} ` }));
  },
  history: { store: postgresChats(new pg.Pool({ connectionString })), owner: () => "me" },
  resume: { store: redisStreams(await createClient({ url }).connect()) },
});
const server = createServer(toNodeHandler(route)).listen(0, "127.0.0.1", () => process.send(server.address().port));
