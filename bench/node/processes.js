// Starts the child processes that the server benchmarks need.
import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** Forks a server in this folder, and waits for it to report its port. `ask` sends a message and resolves with the reply. */
export async function forkServer(file, args = [], execArgv = []) {
  const child = fork(new URL(file, import.meta.url), args, { execArgv });
  const [port] = await once(child, "message");
  async function ask(message) {
    child.send(message);
    const [reply] = await once(child, "message");
    return reply;
  }
  return { child, port, url: `http://127.0.0.1:${port}`, ask };
}

/** Starts Redis on a free loopback port, without persistence. */
export async function startRedis() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  const child = spawn("redis-server", ["--port", `${port}`, "--bind", "127.0.0.1", "--save", ""], { stdio: "ignore" });
  await sleep(500);
  return { url: `redis://127.0.0.1:${port}`, child };
}
