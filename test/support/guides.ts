import { readdirSync, readFileSync } from "node:fs";

/** Returns a guide's code blocks, keyed by the path in the comment on each block's first line. */
export function readGuideFiles(page: string) {
  const blocks = readFileSync(`docs/guides/${page}`, "utf8").matchAll(/^```\w+\n(\/[/*] (\S+\.\w+)[^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, code, path]) => [path, code]));
}

/** The files that the guides create in lib/, which later guides import. */
export const SHARED_FILES = Object.fromEntries(
  readdirSync("docs/guides")
    .flatMap((page) => Object.entries(readGuideFiles(page)))
    .filter(([path]) => path.startsWith("lib/")),
);
