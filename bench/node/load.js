import { randomUUID } from "node:crypto";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile, round } from "../statistics.js";
import { forkServer, startRedis } from "./processes.js";

const WARM_UP_MS = 4000;
const MEASURED_MS = 8000;
const COOL_DOWN_MS = 10_000;
// Only every 19th client parses its deltas, to keep the clients' own CPU use low.
const SAMPLE_EVERY = 19;
const TIMESTAMP = /\d{13}/g;

function formatRequest(method, streamId, body = "") {
  return `${method} / HTTP/1.1\r\nhost: localhost\r\naccept: application/octet-stream; v=2\r\nx-stream-id: ${streamId}\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
}

/** Starts a stream on a raw socket, because an HTTP client would take too much CPU away from the server. */
function openStream(port, streamId, onRead) {
  const socket = connect({ port, host: "127.0.0.1", onread: { buffer: Buffer.allocUnsafe(16_384), callback: onRead } });
  socket.write(formatRequest("POST", streamId, "{}"));
  return socket;
}

async function runOnce(kind, streams) {
  const redis = kind === "redis" ? await startRedis() : undefined;
  const { child, port, ask } = await forkServer("load-server.js", [kind, redis?.url ?? ""], ["--expose-gc"]);
  const delays = [];
  let isMeasuring = false;

  // The text of each delta is the time at which it was due.
  function recordDelays(length, buffer) {
    if (!isMeasuring) return;
    for (const dueAt of buffer.latin1Slice(0, length).match(TIMESTAMP) ?? []) delays.push(Date.now() - Number(dueAt));
  }

  const idleMemory = await ask("memory");
  const streamIds = Array.from({ length: streams }, () => randomUUID());
  const sockets = [];
  for (const [index, streamId] of streamIds.entries()) {
    sockets.push(openStream(port, streamId, index % SAMPLE_EVERY === 0 ? recordDelays : () => {}));
    if (index % 50 === 0) await sleep(50);
  }
  // A busy Node process accepts connections slowly, so open all of them before sending the first delta.
  while ((await ask("count")).opened < streams) await sleep(100);
  await ask("start");
  await sleep(WARM_UP_MS);

  const before = await ask("cpu");
  isMeasuring = true;
  await sleep(MEASURED_MS);
  isMeasuring = false;
  const after = await ask("cpu");
  const busyMemory = await ask("memory");

  await ask("stop");
  for (const socket of sockets) socket.destroy();
  // A resumable answer keeps running after its client disconnects, so it has to be stopped with DELETE.
  const stopSocket = connect(port, "127.0.0.1").resume();
  const isResumable = kind === "memory" || kind === "redis";
  if (isResumable) stopSocket.write(streamIds.map((streamId) => formatRequest("DELETE", streamId)).join(""));
  await sleep(COOL_DOWN_MS);
  stopSocket.destroy();
  // Each "memory" request collects garbage, and one collection does not free everything.
  await ask("memory");
  const finalMemory = await ask("memory");
  child.kill();
  redis?.child.kill();

  return {
    kind,
    streams,
    deltasPerSecond: Math.round(delays.length / Math.ceil(streams / SAMPLE_EVERY) / (MEASURED_MS / 1000)),
    cpuPercent: Math.round((100 * (after.cpuMs - before.cpuMs)) / (after.time - before.time)),
    kbPerStream: Math.round((busyMemory.bytes - idleMemory.bytes) / streams / 1024),
    rssKBPerStream: Math.round((busyMemory.rss - idleMemory.rss) / streams / 1024),
    p50Ms: percentile(delays, 0.5),
    p99Ms: percentile(delays, 0.99),
    errors: after.errors,
    idleMB: round(idleMemory.bytes / 2 ** 20, 1),
    afterMB: round(finalMemory.bytes / 2 ** 20, 1),
  };
}

/** Measures one server process's CPU, memory and delay under many concurrent streams, with each kind of resume store. */
export async function measureLoad({ contenders = ["bare", "none", "memory", "redis"] }) {
  const results = [];
  for (const streams of [250, 2000]) {
    for (const kind of contenders) {
      const result = await runOnce(kind, streams);
      console.log(JSON.stringify(result));
      results.push(result);
    }
  }
  return results;
}
