import { launch, openSite } from "./site.js";
import { CONTENDERS } from "./wires.js";
import { WORKLOADS } from "./workloads.js";

/** The JS heap of an empty chat, before and after 200 answers. The first 200 are a warm-up: compiled code stays. */
export async function heap() {
  const site = await openSite(["octet"]);
  site.run = {
    page: "octet",
    rate: 100_000,
    pause: 0,
    wire: await CONTENDERS.octet.wire(WORKLOADS.prose),
    setup: { messages: [], store: true },
  };
  const browser = await launch();
  const page = await browser.newPage();
  await page.goto(site.url);
  const devtools = await page.context().newCDPSession(page);
  async function measure() {
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 500)));
    for (const _ of [1, 2]) await devtools.send("HeapProfiler.collectGarbage");
    return Math.round((await devtools.send("Runtime.getHeapUsage")).usedSize / 1024);
  }
  async function fillAndClear() {
    await page.evaluate(async () => {
      for (let count = 0; count < 200; count++) await window.chat.sendMessage("Go");
    });
    const full = await measure();
    await page.evaluate(() => window.chat.setMessages([]));
    return { full, cleared: await measure() };
  }
  const coldKB = await measure();
  const warm = await fillAndClear();
  const again = await fillAndClear();
  await browser.close();
  site.close();
  return { coldKB, warmKB: warm.cleared, fullKB: again.full, clearedKB: again.cleared };
}
