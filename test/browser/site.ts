import { build } from "esbuild";
import { scriptedModel } from "octet-chat/testing";
import { serve } from "../support/sockets.ts";
import { serverFor } from "../support/streams.ts";

const bundles = {};

/**
 * Serves a test page that uses the built package, and a route with a scripted model. `options` reach the page as
 * `window.options`. Set the result's `refuses` to a pattern to answer matching paths with 503.
 */
export async function serveChat(script, options = {}, wrap = (model) => model, serverOptions = {}) {
  const { entry = "page" } = options;
  const { outputFiles } = await (bundles[entry] ??= build({
    entryPoints: { page: `test/browser/${entry}.tsx` },
    bundle: true,
    splitting: true,
    format: "esm",
    jsx: "automatic",
    outdir: "out",
    write: false,
  }));
  const model = scriptedModel(script);
  const api = serverFor(wrap(model), { resume: true, ...serverOptions });
  const requests = [];
  const html = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><link rel="stylesheet" href="/page.css"><body style="margin:0"><div id="root"></div>
    <script>options = ${JSON.stringify(options)}</script><script type="module" src="/page.js"></script>`;
  const url = await serve({
    fetch(request) {
      const { pathname } = new URL(request.url);
      requests.push(pathname);
      if (site.refuses?.test(pathname)) return new Response("", { status: 503 });
      if (pathname === "/api/ai") return api.fetch(request);
      const file = outputFiles.find(({ path }) => path.endsWith(pathname));
      return new Response(file?.text ?? html, {
        headers: { "content-type": `text/${!file ? "html" : pathname.endsWith("css") ? "css" : "javascript"}` },
      });
    },
  });
  async function openPage(context) {
    const page = await context.newPage();
    await page.goto(url);
    await page.waitForFunction(
      () => !window.chat?.getSnapshot().loading && !!document.querySelector("#root *, iframe, #root ~ div"),
    );
    await (options.place === "iframe" ? page.frameLocator("iframe") : page).locator("textarea").waitFor();
    return page;
  }
  const site = { url, model, requests, openPage, refuses: undefined };
  return site;
}
