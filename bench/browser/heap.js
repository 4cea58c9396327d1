import { CONTENDERS } from "./contenders.js";
import { launchChromium, startSite } from "./site.js";
import { WORKLOADS } from "./workloads.js";

/**
 * Measures the JS heap in KB before 200 answers, with them, and after clearing the chat, to find leaks.
 * It does this twice. The first round is a warm-up, because compiled code stays on the heap.
 */
export async function measureHeap() {
  const site = await startSite(["octet"]);
  site.run = {
    page: "octet",
    rate: 100_000,
    initialDelayMs: 0,
    stream: await CONTENDERS.octet.encode(WORKLOADS.prose),
    setup: { messages: [], exposeStore: true },
  };
  const browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(site.url);
  const devtools = await page.context().newCDPSession(page);
  async function readHeapKB() {
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 500)));
    // One collection does not free everything.
    await devtools.send("HeapProfiler.collectGarbage");
    await devtools.send("HeapProfiler.collectGarbage");
    return Math.round((await devtools.send("Runtime.getHeapUsage")).usedSize / 1024);
  }
  async function fillAndClear() {
    await page.evaluate(async () => {
      for (let count = 0; count < 200; count++) await window.chat.sendMessage("Go");
    });
    const full = await readHeapKB();
    await page.evaluate(() => window.chat.setMessages([]));
    return { full, cleared: await readHeapKB() };
  }
  const coldKB = await readHeapKB();
  const warmUp = await fillAndClear();
  const measured = await fillAndClear();
  await browser.close();
  site.close();
  return { coldKB, warmKB: warmUp.cleared, fullKB: measured.full, clearedKB: measured.cleared };
}
