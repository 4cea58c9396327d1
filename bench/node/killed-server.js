// One of the two servers that killed.js runs, on a shared Postgres and Redis.
// Each word of an answer is the time at which it was generated, which shows how much text a kill loses.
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
    for (let count = 0; count < 400; count++) {
      await sleep(20);
      yield { type: "text", delta: `${Date.now()} ` };
    }
  },
  history: { store: postgresChats(new pg.Pool({ connectionString })), owner: () => "me" },
  resume: { store: redisStreams(await createClient({ url }).connect()) },
});
const server = createServer(toNodeHandler(route)).listen(0, "127.0.0.1", () => process.send(server.address().port));
