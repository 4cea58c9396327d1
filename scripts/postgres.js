import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

// Debian keeps the server's programs off the PATH.
const DEBIAN = "/usr/lib/postgresql";
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
const folders = [...process.env.PATH.split(delimiter), ...versions.map((version) => join(DEBIAN, version, "bin"))];
const programOf = (name) => folders.map((folder) => join(folder, name)).find(existsSync);

export const hasPostgres = !!programOf("initdb");

/** A server on loopback for the tests and the benchmark, in the C locale, where the database itself folds only ASCII. */
export async function startPostgres() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  const folder = mkdtempSync(join(tmpdir(), "octet-postgres-"));
  chmodSync(folder, 0o777);
  // Postgres refuses to run as root.
  const idOf = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid?.() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : {};
  const run = (name, ...args) =>
    execFileSync(programOf(name), ["-D", "data", ...args], { cwd: folder, stdio: "ignore", ...user });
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
