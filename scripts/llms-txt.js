import { readFileSync } from "node:fs";

/** The manual as one text, for coding assistants: the README, and the pages that it lists, in its order. */
export function llmsText() {
  const readme = readFileSync("README.md", "utf8");
  const listed = [...readme.slice(readme.indexOf("\n## Guides")).matchAll(/]\((docs\/[\w/-]+\.md)\)/g)].map(
    ([, path]) => path,
  );
  const { name, version, description } = JSON.parse(readFileSync("package.json", "utf8"));
  const pages = ["README.md", ...listed.filter((path) => path !== "docs/architecture.md")];
  const withoutPadding = (text) => text.replace(/^\|.*/gm, (row) => row.replace(/ +/g, " ").replace(/-{4,}/g, "---"));
  return [
    `# ${name} ${version}\n\n> ${description}.\n\nThis is the whole manual. A link names one of the pages below, each of which follows its path.\n`,
    ...pages.map((path) => `<!-- ${path} -->\n\n${withoutPadding(readFileSync(path, "utf8"))}`),
  ].join("\n");
}
