import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export function findProgram(name: string) {
  const given = { chromium: process.env.CHROMIUM_PATH, "llama-server": process.env.LLAMA_SERVER }[name];
  if (given) return given;
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, name))
    .find(existsSync);
}
