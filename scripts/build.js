// Builds the package: the JavaScript and types in dist/, the stylesheet, and llms.txt.
import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { buildLLMsText } from "./llms-txt.js";

rmSync("dist", { recursive: true, force: true });
execSync("tsc", { stdio: "inherit" });

// Inline the imports, because not every tool resolves @import.
const folder = "src/components/styles";
const css = readFileSync(`${folder}/index.css`, "utf8").replace(/@import "(.+)";/g, (_, file) =>
  readFileSync(`${folder}/${file}`, "utf8"),
);
writeFileSync("dist/styles.css", css);

writeFileSync("llms.txt", buildLLMsText());
