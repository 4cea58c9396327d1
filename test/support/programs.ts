import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const CHROMIUM_FLAGS = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-first-run",
];

export function findProgram(name: string) {
  if (name === "chromium" && process.env.CHROMIUM_PATH) return process.env.CHROMIUM_PATH;
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, name))
    .find(existsSync);
}
