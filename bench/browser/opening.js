import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { median } from "../statistics.js";
import { launch, openSite, startProfiler } from "./site.js";
import { CONTENDERS } from "./wires.js";
import { WORKLOADS } from "./workloads.js";

const PAGES = ["octet", "sdk", "tanstack", "assistant"];
const CHATS = { 200: WORKLOADS.history.messages, 2000: WORKLOADS.history10.messages };

/** Runs in the page. Mounts the chat, and times the frames that first have its newest message in view, and its oldest at all. */
async function timeOpening() {
  let longestTaskMs = 0;
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) longestTaskMs = Math.max(longestTaskMs, duration);
  }).observe({ type: "longtask" });
  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const isNewestInView = () => {
    const last = [...document.querySelectorAll("#root p")].at(-1);
    return last?.textContent === "Newest" && last.getBoundingClientRect().top < innerHeight;
  };
  const began = performance.now();
  window.mount();
  let newestMs;
  do {
    await painted();
    newestMs = performance.now() - began;
  } while (!isNewestInView());
  while (!document.querySelector("#root p").textContent.startsWith("Oldest")) await painted();
  const allMs = performance.now() - began;
  await painted();
  return { newestMs, allMs, longestTaskMs };
}

async function openOnce(browser, site, name, chat) {
  const marked = (message, index) => ({
    ...message,
    text: index === 0 ? "Oldest" : index === chat.length - 1 ? `${message.text}\n\nNewest` : message.text,
  });
  site.run = { page: CONTENDERS[name].page, setup: { messages: chat.map(marked), waits: true } };
  const page = await browser.newPage({ viewport: { width: 1000, height: 800 } });
  await page.goto(site.url);
  await sleep(300);
  const devtools = process.env.PROFILE && (await page.context().newCDPSession(page));
  if (devtools) await startProfiler(devtools);
  const result = await page.evaluate(timeOpening);
  if (devtools)
    writeFileSync(`${process.env.PROFILE}.cpuprofile`, JSON.stringify((await devtools.send("Profiler.stop")).profile));
  await page.close();
  return result;
}

/** Medians in ms, by the number of messages and by contender. */
export async function opening({ rounds, contenders = PAGES }) {
  const site = await openSite(contenders.map((name) => CONTENDERS[name].page));
  const browser = await launch();
  const runs = [];
  for (let round = 0; round < rounds + 2; round++) {
    for (const [size, chat] of Object.entries(CHATS)) {
      for (const name of contenders)
        runs.push({ of: `${name} ${size}`, ...(await openOnce(browser, site, name, chat)) });
    }
  }
  await browser.close();
  site.close();
  const middle = (of, figure) => Math.round(median(runs.filter((run) => run.of === of).map((run) => run[figure])));
  return Object.fromEntries(
    runs.map(({ of }) => [
      of,
      { newestMs: middle(of, "newestMs"), allMs: middle(of, "allMs"), longestTaskMs: middle(of, "longestTaskMs") },
    ]),
  );
}
