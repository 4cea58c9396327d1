// Measures how much script a page has fetched by the end of its first answer. The size tests and the benchmark share it.
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const ENTRY_FILES = ["stdin.js", "stdin.css"];

/**
 * The bundles that are measured. `source` is what an app imports.
 *
 * Statically imported code is always counted. `isFetched(path)` says whether a lazily imported module is also fetched by
 * the end of the first answer. Without it, no lazy module is counted.
 */
export const OUR_BUNDLES = {
  createAIStreamClient: { source: 'export { createAIStreamClient } from "octet-chat";' },
  useAIStream: { source: 'export { useAIStream } from "octet-chat/react";' },
  useChat: { source: 'export { useChat } from "octet-chat/react";' },
  ChatStream: { source: 'export { ChatStream } from "octet-chat/react";' },
  aiSDK: { source: 'export { aiSDK } from "octet-chat/ai-sdk";' },
  agUI: { source: 'export { agUI } from "octet-chat/ag-ui";' },
  stylesheet: { source: 'import "octet-chat/styles.css";' },
};

/** Bundles `source` as an app would for production, without React. Returns each output file by its name. */
export async function buildBundle({ source, resolveDir = "." }) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir },
    bundle: true,
    minify: true,
    splitting: true,
    format: "esm",
    charset: "utf8",
    outdir: "out",
    write: false,
    metafile: true,
    logLevel: "error",
    external: ["react", "react-dom"],
    define: { "process.env.NODE_ENV": '"production"' },
  });
  const files = new Map();
  for (const { path, text } of outputFiles) {
    const name = basename(path);
    const { imports, entryPoint } = metafile.outputs[`out/${name}`];
    files.set(name, { text, entryPoint, imports: imports.filter(({ external }) => !external) });
  }
  return files;
}

/** Returns the names of the files that count towards the size: the entry, and everything that it fetches. */
export function listFetchedFiles(files, isFetched = () => false) {
  const fetched = new Set(ENTRY_FILES.filter((name) => files.has(name)));
  // The loop also visits the names that are added while it runs.
  for (const name of fetched) {
    for (const { path, kind } of files.get(name).imports) {
      const imported = basename(path);
      if (kind !== "dynamic-import" || isFetched(files.get(imported).entryPoint)) fetched.add(imported);
    }
  }
  return [...fetched];
}

/** Returns a bundle's size in KB of 1,000 bytes. Each file is gzipped separately, because each is a separate download. */
export async function measureBundle(bundle) {
  const files = await buildBundle(bundle);
  let bytes = 0;
  for (const name of listFetchedFiles(files, bundle.isFetched)) {
    bytes += gzipSync(files.get(name).text, { level: 9 }).length;
  }
  return Number((bytes / 1000).toFixed(2));
}
