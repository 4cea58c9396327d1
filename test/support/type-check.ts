import { writeFileSync } from "node:fs";
import { run } from "./commands.ts";

// The checks that `tsc --init` turns on.
const INIT_OPTIONS = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noUncheckedSideEffectImports: true,
  verbatimModuleSyntax: true,
  isolatedModules: true,
  moduleDetection: "force",
  skipLibCheck: true,
  module: "nodenext",
  target: "esnext",
  jsx: "react-jsx",
};

/** Type-checks files as an app would. `folder` gets the tsconfig.json. */
export async function typeCheck(folder: string, files: string[], options = {}) {
  const compilerOptions = { ...INIT_OPTIONS, noEmit: true, ...options };
  writeFileSync(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions, files }));
  await run(".", "node_modules/.bin/tsc", "-p", folder);
}
