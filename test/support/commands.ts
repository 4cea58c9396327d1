import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";

/** The environment without what Vitest and npm add to it, as a user's shell would have it. */
export const userEnv = (more = {}) => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(VITEST|NODE_ENV$|npm_(package|lifecycle|config_local_prefix))/.test(name),
    ),
  ),
  ...more,
});

/** Runs a command and returns its output. A failure shows all that it printed. */
export async function run(cwd: string, command: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env: userEnv(), maxBuffer: 2 ** 26 }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
  return stdout;
}

export const install = (cwd: string, ...packages: string[]) =>
  run(cwd, "npm", "install", "--no-audit", "--no-fund", "--include=dev", ...packages);

/** Packs the built package into `folder`, and returns the tarball's path. */
export async function pack(folder: string) {
  const [{ filename }] = JSON.parse(
    await run(".", "npm", "pack", "--json", "--ignore-scripts", "--pack-destination", folder),
  );
  return join(folder, filename);
}
