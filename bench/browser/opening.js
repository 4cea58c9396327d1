import { setTimeout as sleep } from "node:timers/promises";
import { medianByField } from "../statistics.js";
import { CONTENDERS } from "./contenders.js";
import { launchChromium, saveProfile, startProfiler, startSite } from "./site.js";
import { WORKLOADS } from "./workloads.js";

const DEFAULT_CONTENDERS = ["octet", "sdk", "tanstack", "assistant"];
const CHATS = [WORKLOADS.history.messages, WORKLOADS.history10.messages];

/** Runs in the page. Mounts the chat, and times when the newest message is in view and when the oldest is in the DOM. */
async function timeOpening() {
  let longestTaskMs = 0;
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) longestTaskMs = Math.max(longestTaskMs, duration);
  }).observe({ type: "longtask" });
  const waitForPaint = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const isNewestInView = () => {
    const last = [...document.querySelectorAll("#root p")].at(-1);
    return last?.textContent === "Newest" && last.getBoundingClientRect().top < innerHeight;
  };
  const startedAt = performance.now();
  window.mount();
  let newestMs;
  do {
    await waitForPaint();
    newestMs = performance.now() - startedAt;
  } while (!isNewestInView());
  while (!document.querySelector("#root p").textContent.startsWith("Oldest")) await waitForPaint();
  const allMs = performance.now() - startedAt;
  await waitForPaint();
  return { newestMs: Math.round(newestMs), allMs: Math.round(allMs), longestTaskMs: Math.round(longestTaskMs) };
}

/** Adds the words that `timeOpening` looks for to the first and the last message. */
function markEnds(messages) {
  const first = messages[0];
  const last = messages.at(-1);
  return [{ ...first, text: "Oldest" }, ...messages.slice(1, -1), { ...last, text: `${last.text}\n\nNewest` }];
}

async function openOnce(browser, site, contender, messages) {
  site.run = { page: contender.page, setup: { messages: markEnds(messages), deferMount: true } };
  const page = await browser.newPage({ viewport: { width: 1000, height: 800 } });
  await page.goto(site.url);
  await sleep(300);
  const devtools = process.env.PROFILE ? await page.context().newCDPSession(page) : undefined;
  if (devtools) await startProfiler(devtools);
  const figures = await page.evaluate(timeOpening);
  if (devtools) await saveProfile(devtools);
  await page.close();
  return figures;
}

/** Measures how long a saved chat takes to open. Returns medians in ms, by contender and number of messages. */
export async function measureOpening({ rounds, contenders = DEFAULT_CONTENDERS }) {
  const site = await startSite(contenders.map((name) => CONTENDERS[name].page));
  const browser = await launchChromium();
  const runsByLabel = {};
  for (let round = 0; round < rounds + 2; round++) {
    for (const messages of CHATS) {
      for (const name of contenders) {
        const label = `${name} ${messages.length}`;
        runsByLabel[label] ??= [];
        runsByLabel[label].push(await openOnce(browser, site, CONTENDERS[name], messages));
      }
    }
  }
  await browser.close();
  site.close();
  return Object.fromEntries(Object.entries(runsByLabel).map(([label, runs]) => [label, medianByField(runs)]));
}
