import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "redis";
import { describeWith } from "./needs.ts";
import { startProgram } from "./processes.ts";
import { findProgram } from "./programs.ts";
import { freePort } from "./sockets.ts";
import { sleep } from "./streams.ts";

/** Runs a suite only if `redis-server` is installed. */
export const describeWithRedis = (suite) => describeWith("redis-server", findProgram("redis-server"), suite);

/** Starts a Redis server on a free loopback port, with its data in a temporary folder, and connects a client to it. */
export async function startRedis(...flags: string[]) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "octet-redis-"));
  const start = (...extraFlags) =>
    startProgram(
      findProgram("redis-server"),
      ["--port", `${port}`, "--bind", "127.0.0.1", "--dir", folder, "--save", "", ...extraFlags],
      port,
    );
  let program = await start("--appendonly", "yes", ...flags);
  const url = `redis://127.0.0.1:${port}`;
  const client = await createClient({ url })
    .on("error", () => {})
    .connect();
  return {
    url,
    port,
    client,
    async restart({ keepData }) {
      await program.stop();
      if (!keepData) rmSync(join(folder, "appendonlydir"), { recursive: true });
      program = await start("--appendonly", "yes");
    },
    async stop() {
      client.destroy();
      await program.stop();
      rmSync(folder, { recursive: true });
    },
  };
}

/** Starts a Redis cluster of three nodes, each with a third of the slots. */
export async function startCluster() {
  const nodes = [];
  for (const [from, to] of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const busPort = `${await freePort()}`;
    const node = { busPort, ...(await startRedis("--cluster-enabled", "yes", "--cluster-port", busPort)) };
    await node.client.sendCommand(["CLUSTER", "ADDSLOTSRANGE", `${from}`, `${to}`]);
    for (const other of nodes)
      await node.client.sendCommand(["CLUSTER", "MEET", "127.0.0.1", `${other.port}`, other.busPort]);
    nodes.push(node);
  }
  // The nodes are separate processes, which take real time to find each other.
  for (const { client } of nodes) {
    while (!(await client.clusterInfo()).includes("cluster_state:ok")) await sleep(100);
  }
  return { ...nodes[0], nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}
