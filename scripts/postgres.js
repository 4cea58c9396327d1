import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

// Debian installs the server's programs outside the PATH.
const DEBIAN_FOLDER = "/usr/lib/postgresql";
const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : [];
const folders = [
  ...process.env.PATH.split(delimiter),
  ...versions.map((version) => join(DEBIAN_FOLDER, version, "bin")),
];
const findProgram = (name) => folders.map((folder) => join(folder, name)).find(existsSync);

export const hasPostgres = Boolean(findProgram("initdb"));

/**
 * Starts a temporary Postgres server on loopback, for the tests and the benchmark. It uses the C locale, in which the
 * database folds case only for ASCII. `pause` and `start` simulate an outage, and `stop` also deletes the data.
 */
export async function startPostgres() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  const folder = mkdtempSync(join(tmpdir(), "octet-postgres-"));
  chmodSync(folder, 0o777);
  // Postgres refuses to run as root.
  const getPostgresId = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid?.() === 0 ? { uid: getPostgresId("-u"), gid: getPostgresId("-g") } : {};
  const run = (name, ...args) =>
    execFileSync(findProgram(name), ["-D", "data", ...args], { cwd: folder, stdio: "ignore", ...user });
  const start = () => run("pg_ctl", "start", "-w", "-l", "log", "-o", `-p ${port} -h 127.0.0.1 -k '' -F`);
  run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync");
  start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start,
    pause: () => run("pg_ctl", "stop", "-m", "fast"),
    stop: () => {
      run("pg_ctl", "stop", "-m", "immediate");
      rmSync(folder, { recursive: true });
    },
  };
}
