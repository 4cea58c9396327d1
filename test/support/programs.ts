import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export function findProgram(name: string) {
  if (name === "chromium" && process.env.CHROMIUM_PATH) return process.env.CHROMIUM_PATH;
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, name))
    .find(existsSync);
}
