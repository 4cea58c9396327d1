import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "redis";
import { describeWith } from "./needs.ts";
import { startProgram } from "./processes.ts";
import { findProgram } from "./programs.ts";
import { freePort } from "./sockets.ts";

export const describeWithRedis = (suite) => describeWith("redis-server", findProgram("redis-server"), suite);

export async function startRedis() {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "octet-redis-"));
  const start = (...more) =>
    startProgram(
      findProgram("redis-server"),
      ["--port", `${port}`, "--bind", "127.0.0.1", "--dir", folder, "--save", "", ...more],
      port,
    );
  let program = await start("--appendonly", "yes");
  const url = `redis://127.0.0.1:${port}`;
  const client = await createClient({ url })
    .on("error", () => {})
    .connect();
  return {
    url,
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
