import { fork, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile } from "../statistics.js";

const MEASURED_MS = 8000;

export async function startRedis() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  const child = spawn("redis-server", ["--port", `${port}`, "--bind", "127.0.0.1", "--save", ""], { stdio: "ignore" });
  await sleep(500);
  return { url: `redis://127.0.0.1:${port}`, child };
}

async function loadOnce(kind, streams) {
  const redis = kind === "redis" ? await startRedis() : undefined;
  const server = fork(new URL("load-server.js", import.meta.url), [kind, redis?.url ?? ""], {
    execArgv: ["--expose-gc"],
  });
  const [port] = await once(server, "message");
  const ask = async (question) => (server.send(question), (await once(server, "message"))[0]);
  const request = (method, id, body = "") =>
    `${method} / HTTP/1.1\r\nhost: localhost\r\naccept: application/octet-stream; v=2\r\nx-stream-id: ${id}\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
  let delays;

  // Raw sockets, so that the readers take as little as they can of the machine.
  function read(id, index) {
    const onData = (length, buffer) => {
      if (!delays || index % 19) return;
      for (const due of buffer.latin1Slice(0, length).match(/\d{13}/g) ?? []) delays.push(Date.now() - due);
    };
    const socket = connect({
      port,
      host: "127.0.0.1",
      onread: { buffer: Buffer.allocUnsafe(16_384), callback: onData },
    });
    socket.write(request("POST", id, "{}"));
    return socket;
  }

  const idle = await ask("memory");
  const ids = Array.from({ length: streams }, () => randomUUID());
  const sockets = [];
  for (const [index, id] of ids.entries()) {
    sockets.push(read(id, index));
    if (index % 50 === 0) await sleep(50);
  }
  // A busy Node process accepts connections slowly, so all are open before the first delta.
  while ((await ask("count")).opened < streams) await sleep(100);
  await ask("start");
  await sleep(4000);
  const before = await ask("cpu");
  const measured = (delays = []);
  await sleep(MEASURED_MS);
  delays = undefined;
  const after = await ask("cpu");
  const busy = await ask("memory");

  await ask("stop");
  for (const socket of sockets) socket.destroy();
  const stopper = connect(port, "127.0.0.1").resume();
  if (kind === "memory" || kind === "redis") stopper.write(ids.map((id) => request("DELETE", id)).join(""));
  await sleep(10_000);
  stopper.destroy();
  await ask("memory");
  const rested = await ask("memory");
  server.kill();
  redis?.child.kill();
  return {
    kind,
    streams,
    deltasPerSecond: Math.round(measured.length / Math.ceil(streams / 19) / (MEASURED_MS / 1000)),
    cpuPercent: Math.round((100 * (after.cpuMs - before.cpuMs)) / (after.at - before.at)),
    kbPerStream: Math.round((busy.bytes - idle.bytes) / streams / 1024),
    rssKBPerStream: Math.round((busy.rss - idle.rss) / streams / 1024),
    p50Ms: percentile(measured, 0.5),
    p99Ms: percentile(measured, 0.99),
    errors: after.errors,
    idleMB: +(idle.bytes / 2 ** 20).toFixed(1),
    afterMB: +(rested.bytes / 2 ** 20).toFixed(1),
  };
}

export async function load({ contenders = ["bare", "none", "memory", "redis"] }) {
  const results = [];
  for (const streams of [250, 2000]) {
    for (const kind of contenders)
      console.log(JSON.stringify((results[results.length] = await loadOnce(kind, streams))));
  }
  return results;
}
