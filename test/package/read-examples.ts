import { readFileSync } from "node:fs";

/** Returns the code of each TypeScript block in a Markdown page. */
export function readExamples(page: string): string[] {
  return [...readFileSync(page, "utf8").matchAll(/^```tsx?\n([^]*?)^```/gm)].map(([, code]) => code);
}
