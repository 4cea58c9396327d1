import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { chromium } from "playwright";
import { CHROMIUM_FLAGS } from "../../scripts/chromium-flags.js";

const TICK_MS = 10;

export function launch() {
  return chromium.launch({ executablePath: process.env.CHROMIUM_PATH ?? "/usr/bin/chromium", args: CHROMIUM_FLAGS });
}

export async function startProfiler(devtools) {
  await devtools.send("Profiler.enable");
  await devtools.send("Profiler.setSamplingInterval", { interval: 200 });
  await devtools.send("Profiler.start");
}

async function buildPages(pages) {
  const { outputFiles } = await build({
    entryPoints: pages.map((page) => `bench/pages/${page}.jsx`),
    bundle: true,
    splitting: true,
    minify: !process.env.PROFILE,
    format: "esm",
    jsx: "automatic",
    outdir: "/",
    write: false,
    logLevel: "error",
    define: { "process.env.NODE_ENV": '"production"' },
    // One React for all.
    alias: { react: "./bench/node_modules/react", "react-dom": "./bench/node_modules/react-dom" },
  });
  const files = new Map(outputFiles.map(({ path, text }) => [path, text]));
  // Streamdown is styled by Tailwind, as its docs ask.
  if (pages.includes("ai-sdk")) {
    files.set(
      "/ai-sdk.css",
      files.get("/ai-sdk.css") +
        execFileSync("node_modules/.bin/tailwindcss", ["-i", "pages/tailwind.css"], { cwd: "bench", stdio: "pipe" }),
    );
  }
  return files;
}

async function stream(response, run) {
  const { wire, rate, pause = 200 } = run;
  response.writeHead(200, { "content-type": wire.type, "x-content-type-options": "nosniff" }).flushHeaders();
  response.write(wire.head);
  await sleep(pause);
  run.firstSentAt = Date.now();
  for (
    let sent = 0;
    sent < wire.pieces.length && !response.destroyed;
    await sleep(TICK_MS - ((Date.now() - run.firstSentAt) % TICK_MS))
  ) {
    const due = Math.ceil(((Math.floor((Date.now() - run.firstSentAt) / TICK_MS) + 1) * TICK_MS * rate) / 1000);
    response.write(Buffer.concat(wire.pieces.slice(sent, (sent = due))));
  }
  response.end(wire.tail);
  run.lastSentAt = Date.now();
}

/** Serves the contenders' pages, and streams `site.run` to whichever posts. */
export async function openSite(pages) {
  const files = await buildPages([...new Set(pages)]);
  const server = createServer((request, response) => {
    const { page, setup } = site.run;
    if (request.method === "POST") return request.resume().on("end", () => void stream(response, site.run));
    const type = request.url === "/" ? "html" : request.url.endsWith("css") ? "css" : "javascript";
    const html = `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="/${page}.css"><body style="margin:0"><div id="root"></div>
      <script>setup = ${JSON.stringify(setup)}</script><script type="module" src="/${page}.js"></script>`;
    return response
      .writeHead(200, { "content-type": `text/${type}` })
      .end(type === "html" ? html : files.get(request.url));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const site = {
    url: `http://127.0.0.1:${server.address().port}`,
    run: undefined,
    close: () => server.close().closeAllConnections(),
  };
  return site;
}
