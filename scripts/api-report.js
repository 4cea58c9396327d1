// Compares the public API of dist/ with the reports in api/. With --write, it updates the reports.
// It also fails if a public signature uses a type that its entry does not export, or if an export has no doc comment.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";

const shouldWrite = process.argv.includes("--write");
const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(manifest.exports).flatMap((target) => (target.types ? [resolve(target.types)] : []));
const tempFolder = mkdtempSync(join(tmpdir(), "octet-api-"));

function createConfig(entry) {
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { strict: true, skipLibCheck: true, module: "nodenext", target: "es2022", types: ["node"] },
          files: entries,
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: basename(entry, ".d.ts"),
        reportFolder: resolve("api"),
        reportTempFolder: tempFolder,
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: "error" } },
        extractorMessageReporting: {
          default: { logLevel: "none" },
          "ae-forgotten-export": { logLevel: "error", addToApiReportFile: false },
          "ae-undocumented": { logLevel: "error", addToApiReportFile: false },
        },
        tsdocMessageReporting: { default: { logLevel: "none" } },
      },
    },
  });
}

const configs = entries.map(createConfig);
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: entries });
const results = configs.map((config) =>
  Extractor.invoke(config, {
    compilerState,
    localBuild: shouldWrite,
    printApiReportDiff: !shouldWrite,
    messageCallback(message) {
      message.handled = message.logLevel === "info";
    },
  }),
);
rmSync(tempFolder, { recursive: true });

if (results.some((result) => !result.succeeded)) {
  console.error("The public API differs from api/, or has an error. If the change is intended, run `npm run api`.");
  process.exit(1);
}
