import { gzipSync } from "node:zlib";
import { build } from "esbuild";

export const OUR_BUNDLES = {
  createAIStreamClient: 'export { createAIStreamClient } from "octet-chat"',
  useAIStream: 'export { useAIStream } from "octet-chat/react"',
  useChat: 'export { useChat } from "octet-chat/react"',
  ChatStream: 'export { ChatStream } from "octet-chat/react"',
  aiSDK: 'export { aiSDK } from "octet-chat/ai-sdk"',
  agUI: 'export { agUI } from "octet-chat/ag-ui"',
  stylesheet: 'import "octet-chat/styles.css"',
};

/** The KB, of 1,000 bytes, that an app downloads at first for `contents`, minified and gzipped, without React. Or with `"all"`, in all. */
export async function bundleSize(contents, resolveDir = ".", chunks = "first") {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir },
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
  const first = new Set(["out/stdin.js", "out/stdin.css"]);
  for (const path of first)
    for (const one of metafile.outputs[path]?.imports ?? []) if (one.kind === "import-statement") first.add(one.path);
  const code = outputFiles
    .filter(({ path }) => chunks === "all" || [...first].some((name) => path.endsWith(name)))
    .map(({ text }) => text);
  return +(gzipSync(code.join(""), { level: 9 }).length / 1000).toFixed(2);
}
