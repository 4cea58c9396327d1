import { readFileSync } from "node:fs";

const CONTRIBUTOR_PAGES = ["docs/architecture.md"];

/** Lists the pages that the README's tables link to, in order, without those that are only for contributors. */
function listUserPages() {
  const readme = readFileSync("README.md", "utf8");
  const tables = readme.slice(readme.indexOf("\n## Guides"));
  const paths = [...tables.matchAll(/]\((docs\/[\w/-]+\.md)\)/g)].map(([, path]) => path);
  return paths.filter((path) => !CONTRIBUTOR_PAGES.includes(path));
}

/** Removes the padding that Prettier adds to tables, which would waste a model's context. */
function compactTables(markdown) {
  return markdown.replace(/^\|.*/gm, (row) => row.replace(/ +/g, " ").replace(/-{4,}/g, "---"));
}

/** Returns the content of llms.txt: the README and the docs as one text, for coding assistants. */
export function buildLLMsText() {
  const { name, version, description } = JSON.parse(readFileSync("package.json", "utf8"));
  const header = `# ${name} ${version}\n\n> ${description}.\n\nThis file contains all the documentation. Each page starts with its path, and links refer to those paths.\n`;
  const pages = ["README.md", ...listUserPages()].map(
    (path) => `<!-- ${path} -->\n\n${compactTables(readFileSync(path, "utf8"))}`,
  );
  return [header, ...pages].join("\n");
}
