import { readdirSync, readFileSync } from "node:fs";

/** A guide's files, by the path on the first line of each. */
export function filesOf(page: string) {
  const blocks = readFileSync(`docs/guides/${page}`, "utf8").matchAll(/^```\w+\n(\/[/*] (\S+\.\w+)[^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, code, path]) => [path, code]));
}

/** What the guides put in lib/, on which later ones build. */
export const SHARED_FILES = Object.fromEntries(
  readdirSync("docs/guides")
    .flatMap((page) => Object.entries(filesOf(page)))
    .filter(([path]) => path.startsWith("lib/")),
);
