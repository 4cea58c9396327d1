import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { describeWith } from "../needs.ts";
import { startProgram } from "../processes.ts";
import { findProgram } from "../programs.ts";
import { freePort } from "../sockets.ts";
import { sleep } from "../streams.ts";
import { buildTinyModel } from "./model.ts";

export { GREETING } from "./model.ts";

/**
 * Defines a suite that runs against a real llama.cpp server on loopback, with a context window of about 4,000 bytes.
 * `suite` receives a function that returns the server's base URL.
 */
export function describeWithLlama(suite) {
  describeWith("llama.cpp's llama-server", findProgram("llama-server"), () => {
    let folder, program;
    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "octet-llama-"));
      writeFileSync(join(folder, "tiny.gguf"), buildTinyModel());
      const port = await freePort();
      const flags = `--model tiny.gguf --host 127.0.0.1 --port ${port} --offline --threads 1 --parallel 1 --ctx-size 4096 --temp 0`;
      program = await startProgram(findProgram("llama-server"), flags.split(" "), port, {
        cwd: folder,
        env: { HOME: folder },
      });
      // The process opens its port before it has loaded the model, so its health endpoint is polled in real time.
      while (!(await fetch(`${program.url}/health`)).ok) await sleep(50);
    });
    afterAll(async () => {
      await program?.stop("SIGKILL");
      rmSync(folder, { recursive: true });
    });
    suite(() => `${program.url}/v1`);
  });
}
