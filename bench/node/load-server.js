// The process under load. Its model sends the time, 50 times a second, as OpenAI-style SSE.
import { createServer } from "node:http";
import { createClient } from "redis";
import { toNodeHandler } from "../../dist/entries/node.js";
import { redisStreams } from "../../dist/entries/redis.js";
import { createAIStreamServer, memoryStreams } from "../../dist/entries/server.js";

const [kind, redisURL] = process.argv.slice(2);
const SLOTS = 10;
const SLOT_MS = 2;

// A delta carries the time at which it was due, so a server that falls behind shows it as delay.
const slots = Array.from({ length: SLOTS }, () => new Set());
let opened = 0;
let errors = 0;
let sending = false;
let tick = Math.floor(Date.now() / SLOT_MS);
setInterval(() => {
  for (const last = Math.floor(Date.now() / SLOT_MS); tick < last;) {
    const event = Buffer.from(
      `data: {"choices":[{"index":0,"delta":{"content":"${++tick * SLOT_MS} "},"finish_reason":null}]}\n\n`,
    );
    if (sending) for (const send of slots[tick % SLOTS]) send(event);
  }
}, SLOT_MS);

/** Like a socket, it gives all that has come since the last read as one chunk. */
function model() {
  const slot = slots[opened++ % SLOTS];
  let waiting = [];
  let wake;
  const send = (bytes) => {
    waiting.push(bytes);
    wake?.();
  };
  slot.add(send);
  const pull = async (controller) => {
    if (!waiting.length) await new Promise((resolve) => (wake = resolve));
    controller.enqueue(waiting.length > 1 ? Buffer.concat(waiting) : waiting[0]);
    waiting = [];
  };
  return new ReadableStream({ pull, cancel: () => void slot.delete(send) }, { highWaterMark: 0 });
}

// What any Node server pays: the same deltas written straight to the sockets.
function bare(_, response) {
  const slot = slots[opened++ % SLOTS];
  const send = (event) => response.write(event.subarray(49, 63));
  slot.add(send);
  response.on("close", () => slot.delete(send));
}

const store =
  kind === "redis"
    ? redisStreams(await createClient({ url: redisURL, socket: { writableHighWaterMark: 2 ** 22 } }).connect())
    : kind === "memory" && memoryStreams({ maxBytes: 2 ** 30 });
const listener =
  kind === "bare"
    ? bare
    : toNodeHandler(
        createAIStreamServer({ model, onError: () => void errors++, resume: store && { store, ttlMs: 3000 } }),
      );
const server = createServer(listener).listen({ port: 0, host: "127.0.0.1", backlog: 4096 }, () =>
  process.send(server.address().port),
);

process.on("message", (question) => {
  if (question === "start" || question === "stop") sending = question === "start";
  if (question === "memory") globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  process.send({ opened, errors, bytes: heapUsed + external, rss, cpuMs: (user + system) / 1000, at: Date.now() });
});
