import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readGuideFiles, SHARED_FILES } from "../support/guides.ts";
import { typeCheck } from "../support/type-check.ts";

test.each(readdirSync("docs/guides"))(
  "every code block in %s is a complete file that type-checks without extra declarations",
  async (page) => {
    const folder = ".guide-files";
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    const guideFiles = readGuideFiles(page);
    expect(Object.keys(guideFiles)).toHaveLength(readFileSync(`docs/guides/${page}`, "utf8").match(/^```\w/gm).length);
    const files = { ...SHARED_FILES, ...guideFiles };
    for (const [path, code] of Object.entries(files)) {
      mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
      writeFileSync(`${folder}/${path}`, code);
    }
    // Next.js is installed only in quick-start.test.ts, which builds the guide that imports it.
    writeFileSync(`${folder}/next.d.ts`, 'declare module "next/server";');
    const options = { module: "preserve", allowImportingTsExtensions: true, types: ["node", "vite/client"] };
    const paths = ["next.d.ts", ...Object.keys(files).filter((path) => !path.endsWith(".css"))];
    // Check both modes, because Next.js generates a tsconfig.json that is not strict.
    for (const strict of [true, false]) {
      await typeCheck(folder, paths, { ...options, strict, exactOptionalPropertyTypes: strict });
    }
  },
);
