// The server that load.js measures. Its model sends each stream a timestamp 50 times a second, as OpenAI-style SSE.
import { createServer } from "node:http";
import { createClient } from "redis";
import { toNodeHandler } from "../../dist/entries/node.js";
import { redisStreams } from "../../dist/entries/redis.js";
import { createAIStreamServer, memoryStreams } from "../../dist/entries/server.js";

const [kind, redisURL] = process.argv.slice(2);

// Streams are spread over ten slots. One slot is served every 2 ms, so each stream gets a delta every 20 ms.
const SLOT_COUNT = 10;
const SLOT_MS = 2;
const slots = Array.from({ length: SLOT_COUNT }, () => new Set());

let opened = 0;
let errors = 0;
let isSending = false;
let tick = Math.floor(Date.now() / SLOT_MS);

// Each delta contains the time at which it was due, so a server that falls behind shows up as delay.
setInterval(() => {
  const currentTick = Math.floor(Date.now() / SLOT_MS);
  while (tick < currentTick) {
    tick++;
    const event = Buffer.from(
      `data: {"choices":[{"index":0,"delta":{"content":"${tick * SLOT_MS} "},"finish_reason":null}]}\n\n`,
    );
    if (!isSending) continue;
    for (const send of slots[tick % SLOT_COUNT]) send(event);
  }
}, SLOT_MS);

/** Calls `send` with each event for a new stream. Returns a function that unsubscribes. */
function subscribe(send) {
  const slot = slots[opened % SLOT_COUNT];
  opened++;
  slot.add(send);
  return () => {
    slot.delete(send);
  };
}

/** Like a socket, the stream returns everything that has arrived since the last read as one chunk. */
function model() {
  let pending = [];
  let resolveRead;
  const unsubscribe = subscribe((event) => {
    pending.push(event);
    resolveRead?.();
  });
  async function pull(controller) {
    if (!pending.length) {
      await new Promise((resolve) => {
        resolveRead = resolve;
      });
    }
    controller.enqueue(pending.length > 1 ? Buffer.concat(pending) : pending[0]);
    pending = [];
  }
  return new ReadableStream({ pull, cancel: unsubscribe }, { highWaterMark: 0 });
}

// Where the timestamp and the space after it are in an event.
const CONTENT_START = 49;
const CONTENT_END = 63;

/** The baseline for any Node server: it writes the same deltas straight to the socket. */
function bareListener(_, response) {
  const unsubscribe = subscribe((event) => response.write(event.subarray(CONTENT_START, CONTENT_END)));
  response.on("close", unsubscribe);
}

async function createStore() {
  if (kind === "memory") return memoryStreams({ maxBytes: 2 ** 30 });
  if (kind !== "redis") return undefined;
  const client = await createClient({ url: redisURL, socket: { writableHighWaterMark: 2 ** 22 } }).connect();
  return redisStreams(client);
}

async function createListener() {
  if (kind === "bare") return bareListener;
  const store = await createStore();
  const onError = () => {
    errors++;
  };
  return toNodeHandler(createAIStreamServer({ model, onError, resume: store ? { store, ttlMs: 3000 } : false }));
}

const server = createServer(await createListener());
server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }, () => process.send(server.address().port));

// Every command from load.js is answered with the current statistics.
process.on("message", (command) => {
  if (command === "start") isSending = true;
  if (command === "stop") isSending = false;
  if (command === "memory") globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  process.send({ opened, errors, bytes: heapUsed + external, rss, cpuMs: (user + system) / 1000, time: Date.now() });
});
