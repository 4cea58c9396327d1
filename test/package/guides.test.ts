import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { filesOf, SHARED_FILES } from "../support/guides.ts";
import { typeCheck } from "../support/type-check.ts";

test.each(readdirSync("docs/guides"))(
  "the files of %s are whole, and type-check with nothing declared for them",
  async (page) => {
    const folder = ".guide-files";
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    const own = filesOf(page);
    expect(Object.keys(own)).toHaveLength(readFileSync(`docs/guides/${page}`, "utf8").match(/^```\w/gm).length);
    const files = { ...SHARED_FILES, ...own };
    for (const [path, code] of Object.entries(files)) {
      mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
      writeFileSync(`${folder}/${path}`, code);
    }
    // Next.js is installed only in quick-start.test.ts, which builds the guide that imports it.
    writeFileSync(`${folder}/next.d.ts`, 'declare module "next/server";');
    const options = { module: "preserve", allowImportingTsExtensions: true, types: ["node", "vite/client"] };
    const paths = ["next.d.ts", ...Object.keys(files).filter((path) => !path.endsWith(".css"))];
    // Next.js writes a tsconfig.json that is not strict.
    for (const strict of [true, false])
      await typeCheck(folder, paths, { ...options, strict, exactOptionalPropertyTypes: strict });
  },
);
