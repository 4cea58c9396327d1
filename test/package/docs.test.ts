import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../support/type-check.ts";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test("every example in the docs type-checks against the built package, under the options of tsc --init", async () => {
  const folder = ".docs-examples";
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const page of PAGES) {
    for (const [index, [, code]] of [...readFileSync(page, "utf8").matchAll(/^```tsx?\n([^]*?)^```/gm)].entries()) {
      writeFileSync(`${folder}/${basename(page, ".md")}-${index + 1}.tsx`, `${code}\nexport {};`);
    }
  }
  expect(readdirSync(folder).length).toBeGreaterThan(20);
  await typeCheck(folder, [...readdirSync(folder), "../test/package/docs-globals.d.ts"], {
    types: ["node", "vite/client"],
  });
});

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const links = [...readFileSync(page, "utf8").matchAll(/]\((?!http)([^)#]+)/g)].map(([, path]) =>
    join(dirname(page), path),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});
