import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { llmsText } from "./llms-txt.js";

rmSync("dist", { recursive: true, force: true });
execSync("tsc", { stdio: "inherit" });

// One plain file, since not every tool follows @import.
const folder = "src/components/styles";
const css = readFileSync(`${folder}/index.css`, "utf8").replace(/@import "(.+)";/g, (_, file) =>
  readFileSync(`${folder}/${file}`, "utf8"),
);
writeFileSync("dist/styles.css", css);

writeFileSync("llms.txt", llmsText());
