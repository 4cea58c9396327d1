import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { delimiter, join } from "node:path";

const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
const findProgram = (name) => folders.map((folder) => join(folder, name)).find(existsSync);

export const hasMariaDB = Boolean(findProgram("mariadbd") && findProgram("mariadb-install-db"));

/** Starts a temporary MariaDB server on loopback, with an empty database. `stop` also deletes the data. */
export async function startMariaDB() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  const folder = mkdtempSync(join(tmpdir(), "octet-mariadb-"));
  // The machine's own configuration would point at its own server's files.
  const options = ["--no-defaults", `--datadir=${folder}`, `--user=${userInfo().username}`];
  options.push("--innodb-log-file-size=32M", "--innodb-flush-log-at-trx-commit=0");
  execFileSync(findProgram("mariadb-install-db"), [...options, "--auth-root-authentication-method=normal"], {
    stdio: "ignore",
  });

  const addresses = ["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${folder}/socket`];
  const server = spawn(findProgram("mariadbd"), [...options, ...addresses], { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(server, "exit");
  await new Promise((resolve, reject) => {
    let log = "";
    server.stderr.on("data", (text) => {
      log += text;
      if (log.includes("ready for connections")) resolve();
    });
    exited.then(() => reject(new Error(`MariaDB did not start:\n${log}`)), reject);
  });
  return {
    url: `mysql://root@127.0.0.1:${port}/test`,
    async stop() {
      server.kill("SIGKILL");
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
