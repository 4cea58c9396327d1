import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../support/type-check.ts";
import { readExamples } from "./read-examples.ts";

const GUIDES = readdirSync("docs/guides").map((name) => `docs/guides/${name}`);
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
    for (const [index, code] of readExamples(page).entries()) {
      writeFileSync(`${folder}/${basename(page, ".md")}-${index + 1}.tsx`, `${code}\nexport {};`);
    }
  }
  expect(readdirSync(folder).length).toBeGreaterThan(20);
  await typeCheck(folder, [...readdirSync(folder), "../test/package/docs-globals.d.ts"], {
    types: ["node", "vite/client"],
  });
});

/** Lists the anchors that GitHub generates for a page's headings. */
function listAnchors(page) {
  const headings = readFileSync(page, "utf8").match(/^#+ .+/gm);
  return headings.map((heading) =>
    heading
      .replace(/^#+ |[^\w -]/g, "")
      .toLowerCase()
      .replaceAll(" ", "-"),
  );
}

const RELATIVE_LINK = /]\((?!http)([^)#]*)#?([^)]*)\)/g;

test.each([...PAGES, ...GUIDES, "CONTRIBUTING.md", "CHANGELOG.md"])("%s has no broken links", (page) => {
  const brokenLinks = [];
  for (const [link, path, anchor] of readFileSync(page, "utf8").matchAll(RELATIVE_LINK)) {
    const target = path ? join(dirname(page), path) : page;
    const isValid = existsSync(target) && (!anchor || listAnchors(target).includes(anchor));
    if (!isValid) brokenLinks.push(link);
  }
  expect(brokenLinks).toEqual([]);
});

test("llms.txt contains the README, every guide and every page for users", () => {
  const text = readFileSync("llms.txt", "utf8");
  const missing = [...PAGES, ...GUIDES].filter((page) => !text.includes(`<!-- ${page} -->\n\n# `));
  expect(missing).toEqual(["docs/architecture.md"]);
});
