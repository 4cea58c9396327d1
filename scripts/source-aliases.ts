import { fileURLToPath } from "node:url";

const toSourcePath = (path: string) => fileURLToPath(new URL(`../src/${path}`, import.meta.url));

/** Lets the playground, the stories and the tests import the package by its name, with no build. */
export const sourceAliases = [
  { find: /^octet-chat$/, replacement: toSourcePath("entries/index.ts") },
  { find: "octet-chat/styles.css", replacement: toSourcePath("components/styles/index.css") },
  { find: /^octet-chat\/(?:markdown\/)?([\w-]+)$/, replacement: toSourcePath("entries/$1.ts") },
];
