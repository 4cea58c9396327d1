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

const anchorsIn = (page) =>
  readFileSync(page, "utf8")
    .match(/^#+ .+/gm)
    .map((line) =>
      line
        .replace(/^#+ |[^\w -]/g, "")
        .toLowerCase()
        .replaceAll(" ", "-"),
    );
const GUIDES = readdirSync("docs/guides").map((name) => `docs/guides/${name}`);

test.each([...PAGES, ...GUIDES, "CONTRIBUTING.md", "CHANGELOG.md"])("the links in %s lead somewhere", (page) => {
  const isBroken = ([, path, heading]: string[]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (heading && !anchorsIn(target).includes(heading));
  };
  const links = [...readFileSync(page, "utf8").matchAll(/]\((?!http)([^)#]*)#?([^)]*)\)/g)];
  expect(links.filter(isBroken).map(([link]) => link)).toEqual([]);
});

test("llms.txt holds the README, every guide and every page for users", () => {
  const text = readFileSync("llms.txt", "utf8");
  const missing = [...PAGES, ...GUIDES].filter((page) => !text.includes(`<!-- ${page} -->\n\n# `));
  expect(missing).toEqual(["docs/architecture.md"]);
});
