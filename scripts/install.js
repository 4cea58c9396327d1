// Runs `npm ci` in each given folder whose packages are missing or older than its lockfile.
// The npm scripts call this first, so that one command is enough in a fresh clone.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";

const getModifiedTime = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

for (const folder of process.argv.slice(2)) {
  if (
    getModifiedTime(join(folder, "node_modules/.package-lock.json")) <
    getModifiedTime(join(folder, "package-lock.json"))
  ) {
    execSync("npm ci --include=dev --no-audit --no-fund", { cwd: folder, stdio: "inherit" });
  }
}
