// What the browser benchmarks share: Chromium, its profiler, and a server for the contenders' pages.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { chromium } from "playwright";
import { CHROMIUM_FLAGS } from "../../scripts/chromium-flags.js";

const TICK_MS = 10;

export function launchChromium() {
  return chromium.launch({ executablePath: process.env.CHROMIUM_PATH ?? "/usr/bin/chromium", args: CHROMIUM_FLAGS });
}

export async function startProfiler(devtools) {
  await devtools.send("Profiler.enable");
  await devtools.send("Profiler.setSamplingInterval", { interval: 200 });
  await devtools.send("Profiler.start");
}

/** Stops the profiler, and writes the profile to the file that `PROFILE` names. */
export async function saveProfile(devtools) {
  const { profile } = await devtools.send("Profiler.stop");
  writeFileSync(`${process.env.PROFILE}.cpuprofile`, JSON.stringify(profile));
}

/** Returns the built files by URL path, and the source module behind each file that is a page or a lazy import. */
async function buildPages(pages) {
  const { outputFiles, metafile } = await build({
    entryPoints: pages.map((page) => `bench/pages/${page}.jsx`),
    bundle: true,
    splitting: true,
    minify: !process.env.PROFILE,
    format: "esm",
    jsx: "automatic",
    outdir: "/",
    write: false,
    metafile: true,
    logLevel: "error",
    define: { "process.env.NODE_ENV": '"production"' },
    // Every contender uses the same copy of React.
    alias: { react: "./bench/node_modules/react", "react-dom": "./bench/node_modules/react-dom" },
  });
  const files = new Map(outputFiles.map(({ path, text }) => [path, text]));
  // Streamdown's docs require Tailwind for its styles.
  if (pages.includes("ai-sdk")) {
    const tailwind = execFileSync("node_modules/.bin/tailwindcss", ["-i", "pages/tailwind.css"], {
      cwd: "bench",
      stdio: "pipe",
    });
    files.set("/ai-sdk.css", files.get("/ai-sdk.css") + tailwind);
  }
  const modulesByURL = new Map(
    Object.entries(metafile.outputs).map(([path, { entryPoint }]) => [`/${basename(path)}`, entryPoint]),
  );
  return { files, modulesByURL };
}

/** Sends the run's deltas at `rate` per second, and records on `run` when the first and the last were sent. */
async function streamAnswer(response, run) {
  const { stream, rate, initialDelayMs = 200 } = run;
  response.writeHead(200, { "content-type": stream.contentType, "x-content-type-options": "nosniff" }).flushHeaders();
  response.write(stream.head);
  await sleep(initialDelayMs);
  run.firstSentAt = Date.now();
  const getElapsedMs = () => Date.now() - run.firstSentAt;
  let sentCount = 0;
  while (sentCount < stream.chunks.length && !response.destroyed) {
    // Counting from the clock keeps the rate right when a timer fires late.
    const tickEndMs = (Math.floor(getElapsedMs() / TICK_MS) + 1) * TICK_MS;
    const dueCount = Math.ceil((tickEndMs * rate) / 1000);
    response.write(Buffer.concat(stream.chunks.slice(sentCount, dueCount)));
    sentCount = dueCount;
    await sleep(TICK_MS - (getElapsedMs() % TICK_MS));
  }
  response.end(stream.tail);
  run.lastSentAt = Date.now();
}

function renderHTML({ page, setup }) {
  return `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="/${page}.css"><body style="margin:0"><div id="root"></div>
    <script>setup = ${JSON.stringify(setup)}</script><script type="module" src="/${page}.js"></script>`;
}

/**
 * Builds the pages and serves them on loopback. Before opening `site.url`, set `site.run` to `{ page, setup, stream, rate }`.
 * The page reads `setup` from `window.setup`, and any POST is answered with `stream`.
 */
export async function startSite(pages) {
  const { files, modulesByURL } = await buildPages([...new Set(pages)]);
  const server = createServer((request, response) => {
    if (request.method === "POST") {
      request.resume().on("end", () => void streamAnswer(response, site.run));
    } else if (request.url === "/") {
      response.writeHead(200, { "content-type": "text/html" }).end(renderHTML(site.run));
    } else {
      const contentType = request.url.endsWith("css") ? "text/css" : "text/javascript";
      response.writeHead(200, { "content-type": contentType }).end(files.get(request.url));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const site = {
    url: `http://127.0.0.1:${server.address().port}`,
    run: undefined,
    modulesByURL,
    close: () => server.close().closeAllConnections(),
  };
  return site;
}
