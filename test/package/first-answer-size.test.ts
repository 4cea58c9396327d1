// Checks the size measurement against a real browser, so that a lazy import cannot hide code that every chat needs.
import { createRequire } from "node:module";
import { basename } from "node:path";
import { build } from "esbuild";
import { toNodeHandler } from "octet-chat/node";
import { createAIStreamServer, scriptedModel } from "octet-chat/server";
import { expect, test } from "vitest";
import { buildBundle, listFetchedFiles, OUR_BUNDLES } from "../../scripts/bundle-size.js";
import { describeWithChromium, send, untilStatus } from "../support/chromium.ts";
import { listen } from "../support/sockets.ts";

const REACT_MODULES = ["react", "react/jsx-runtime", "react-dom/client"];
const IMPORT_MAP = { imports: Object.fromEntries(REACT_MODULES.map((name) => [name, "/react.js"])) };

const HTML = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><div id="root"></div>
<script type="importmap">${JSON.stringify(IMPORT_MAP)}</script>
<script type="module">
  import { createElement } from "react";
  import { createRoot } from "react-dom/client";
  import { ChatStream } from "/stdin.js";
  createRoot(document.getElementById("root")).render(createElement(ChatStream, { url: "/api/ai" }));
</script>`;

const ANSWER = [
  { reasoning: "Thinking." },
  { tool: "weather", args: { city: "Lisbon" }, result: "sunny" },
  "# Title\n\n- **Bold** &amp; [a link](https://example.com)\n\n```js\ncode\n```\n\n| a |\n| - |\n| The end |",
];

/** Sizes exclude React, so the page loads it separately, as one ES module that has the exports of all its packages. */
async function buildReactModule() {
  const require = createRequire(import.meta.url);
  const exportNames = new Set(REACT_MODULES.flatMap((name) => Object.keys(require(name))));
  const spreads = REACT_MODULES.map((name) => `...require("${name}")`);
  const { outputFiles } = await build({
    stdin: { contents: `export const { ${[...exportNames].join()} } = { ${spreads.join()} };`, resolveDir: "." },
    bundle: true,
    format: "esm",
    write: false,
    define: { "process.env.NODE_ENV": '"production"' },
  });
  return outputFiles[0].text;
}

describeWithChromium((newContext) => {
  test("a page with ChatStream fetches exactly the counted files by the end of its first answer", async () => {
    const files = await buildBundle(OUR_BUNDLES.ChatStream);
    const reactModule = await buildReactModule();
    const route = toNodeHandler(createAIStreamServer({ model: scriptedModel(ANSWER, { delayMs: 5 }) }));
    const fetched = [];
    const url = await listen((request, response) => {
      if (request.url === "/api/ai") return route(request, response);
      if (request.url === "/") return response.setHeader("content-type", "text/html").end(HTML);
      response.setHeader("content-type", "text/javascript");
      if (request.url === "/react.js") return response.end(reactModule);
      const name = basename(request.url);
      fetched.push(name);
      return response.end(files.get(name).text);
    });

    const context = await newContext();
    const page = await context.newPage();
    await page.goto(url);
    await send(page, "Hi");
    await untilStatus(page, "done");
    await page.getByRole("cell", { name: "The end" }).waitFor();
    // Lets imports that are scheduled for idle time start, and waits for one more request to pass behind them.
    await page.evaluate(() => new Promise((resolve) => requestIdleCallback(resolve)));
    await page.evaluate(async () => (await fetch("/")).text());

    expect(fetched.sort()).toEqual(listFetchedFiles(files, OUR_BUNDLES.ChatStream.isFetched).sort());
  });
});
