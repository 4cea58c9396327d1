import { CONTENDERS } from "./contenders.js";
import { launchChromium, startSite } from "./site.js";
import { WORKLOADS } from "./workloads.js";

/** Streams one prose answer to a contender's page, and returns the source paths of the modules that it imported lazily. */
export async function findLazyModules(name) {
  const contender = CONTENDERS[name];
  const workload = WORKLOADS.prose;
  const site = await startSite([contender.page]);
  site.run = {
    page: contender.page,
    rate: workload.rate,
    stream: await contender.encode(workload),
    setup: { messages: [] },
  };
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const modules = new Set();
    page.on("request", (request) => {
      const module = site.modulesByURL.get(new URL(request.url()).pathname);
      if (module) modules.add(module);
    });
    await page.goto(site.url);
    await page.locator("textarea").first().fill("Go");
    await page.keyboard.press("Enter");
    await page.waitForFunction(
      (marker) => !window.isStreaming() && document.body.textContent.includes(marker),
      workload.markers.at(-1),
    );
    return modules;
  } finally {
    await browser.close();
    site.close();
  }
}
