import { setTimeout as sleep } from "node:timers/promises";
import { medianByField, round } from "../statistics.js";
import { CONTENDERS } from "./contenders.js";
import { launchChromium, saveProfile, startProfiler, startSite } from "./site.js";
import { FIRST_WORD, MARKER_PATTERN, WORKLOADS } from "./workloads.js";

// How long after the last delta a contender may take to show it.
const GRACE_MS = 15_000;

/** Runs in the page, and records measurements in `window.stats`. An update is a frame before which the DOM changed. */
function observePage(firstWord) {
  const stats = { updateTimes: [], longestTaskMs: 0, firstShownAt: 0 };
  window.stats = stats;
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) stats.longestTaskMs = Math.max(stats.longestTaskMs, duration);
  }).observe({ type: "longtask" });
  window.commits = 0;

  function containsFirstDelta({ addedNodes, target }) {
    const nodes = addedNodes.length ? [...addedNodes] : [target];
    return nodes.some((node) => node.textContent.includes(firstWord));
  }
  let isFrameRequested = false;
  new MutationObserver((records) => {
    if (!stats.firstShownAt && records.some(containsFirstDelta)) stats.firstShownAt = Date.now();
    if (isFrameRequested) return;
    isFrameRequested = true;
    requestAnimationFrame(() => {
      isFrameRequested = false;
      stats.updateTimes.push(Date.now());
    });
  }).observe(document.body, { subtree: true, childList: true, characterData: true });
}

/** Runs in the page before React loads. React reports each commit to this developer tools hook. */
function countCommits() {
  window.commits = 0;
  window.__REACT_DEVTOOLS_GLOBAL_HOOK__ = {
    supportsFiber: true,
    inject: () => 1,
    onCommitFiberRoot: () => window.commits++,
  };
}

/** Runs in the page. ChatStream collapses a tool call, but the others show its arguments, so this makes the work equal. */
function expandToolCall() {
  const trigger = document.querySelector("[data-part=steps-trigger]");
  if (trigger) trigger.click();
  else setTimeout(expandToolCall, 50);
}

/** Opens the page, types a question, and waits until the page is idle. */
async function openPage(browser, site, contender, messageCount) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 800 } });
  page.on("pageerror", (error) => console.error(`${contender.title}: ${error.message.slice(0, 200)}`));
  await page.addInitScript(countCommits);
  await page.goto(site.url);
  await page.locator("textarea").first().fill("Go");
  // ChatStream mounts older messages in idle time, and that work must not be counted.
  const hasMountedHistory = (count) =>
    !document.querySelector(".octet-chat") || document.querySelectorAll("[data-role]").length === count;
  while (!(await page.evaluate(hasMountedHistory, messageCount))) await sleep(200);
  await sleep(messageCount ? 1000 : 300);
  return page;
}

/** Returns Chromium's cumulative durations, converted to ms. */
async function readMetrics(devtools) {
  const { metrics } = await devtools.send("Performance.getMetrics");
  return Object.fromEntries(metrics.map(({ name, value }) => [name, value * 1000]));
}

async function waitForAnswer(page, run, lastMarker) {
  while (!run.lastSentAt) await sleep(20);
  // This polls by hand because the helper script of `waitForFunction` would count as the page's work.
  const isShown = (marker) => !window.isStreaming?.() && document.body.textContent.includes(marker);
  do {
    await sleep(150);
  } while (!(await page.evaluate(isShown, lastMarker)));
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
}

/** Waits for the answer and returns the run's figures, or undefined if some of the text never reached the DOM. */
async function collectFigures({ page, devtools, run, markers, metricsBefore }) {
  await waitForAnswer(page, run, markers.at(-1));
  const metricsAfter = await readMetrics(devtools);
  const { updateTimes, longestTaskMs, firstShownAt } = await page.evaluate(() => window.stats);
  const commits = await page.evaluate(() => window.commits);
  const shownMarkers = new Set(
    await page.evaluate((pattern) => document.body.textContent.match(pattern), MARKER_PATTERN),
  );
  if (!markers.every((marker) => shownMarkers.has(marker))) return undefined;

  const getSpentMs = (name) => Math.round(metricsAfter[name] - metricsBefore[name]);
  const updatesWhileStreaming = updateTimes.filter((time) => time >= run.firstSentAt && time <= run.lastSentAt);
  return {
    cpuMs: getSpentMs("TaskDuration"),
    scriptMs: getSpentMs("ScriptDuration"),
    layoutMs: getSpentMs("LayoutDuration") + getSpentMs("RecalcStyleDuration"),
    longestTaskMs: Math.round(longestTaskMs),
    updatesPerSecond: round((1000 * updatesWhileStreaming.length) / (run.lastSentAt - run.firstSentAt), 1),
    commitsPerUpdate: round(commits / updateTimes.length, 2),
    firstDeltaMs: firstShownAt - run.firstSentAt,
  };
}

/** Streams one workload to one contender. Returns undefined if the contender does not finish in time. */
async function runOnce(browser, site, contender, workload) {
  const { rate, messages, markers, deltas, highlights } = workload;
  const run = {
    page: contender.page,
    rate,
    stream: await contender.encode(workload),
    setup: { messages, highlights, options: contender.options },
  };
  site.run = run;
  const page = await openPage(browser, site, contender, messages.length);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  await page.evaluate(observePage, FIRST_WORD);
  if (process.env.PROFILE) await startProfiler(devtools);
  if (process.env.TRACE) {
    await browser.startTracing(page, {
      path: process.env.TRACE,
      categories: ["devtools.timeline", "toplevel", "blink", "cc", "v8"],
    });
  }

  const metricsBefore = await readMetrics(devtools);
  await page.keyboard.press("Enter");
  if (workload.kind === "tool" && contender.page === "octet") await page.evaluate(expandToolCall);
  const timeoutMs = (deltas.length / rate) * 1000 + GRACE_MS;
  const figures = await Promise.race([
    // This rejects when the page is closed after a timeout.
    collectFigures({ page, devtools, run, markers, metricsBefore }).catch(() => undefined),
    sleep(timeoutMs, undefined, { ref: false }),
  ]);

  if (process.env.PROFILE) {
    await saveProfile(devtools);
    await page.screenshot({ path: `${process.env.PROFILE}.png` });
  }
  if (process.env.TRACE) await browser.stopTracing();
  await page.close();
  return figures;
}

/** Runs one workload for several rounds. The contenders take turns, so that changes in the machine's speed affect all. */
async function raceWorkload(browser, site, workloadName, { rounds, contenders }) {
  const workload = WORKLOADS[workloadName];
  const entrants = contenders.filter((name) => !workload.only || workload.only.includes(name));
  const runsByContender = new Map(entrants.map((name) => [name, []]));
  for (let roundIndex = 0; roundIndex < (workload.rounds ?? rounds); roundIndex++) {
    for (const [name, runs] of runsByContender) {
      const hasTimedOut = runs.length < roundIndex;
      if (hasTimedOut) continue;
      const figures = await runOnce(browser, site, CONTENDERS[name], workload);
      console.log(workloadName, name, JSON.stringify(figures ?? "did not finish"));
      if (figures) runs.push(figures);
    }
  }
  const result = { title: workload.title, deltas: workload.deltas.length };
  for (const [name, runs] of runsByContender) {
    result[name] = runs.length ? { runs: runs.length, ...medianByField(runs) } : null;
  }
  return result;
}

/**
 * Measures main-thread CPU and smoothness while an answer streams. Returns medians by workload and contender, with null
 * for a contender that did not render the whole answer in time.
 */
export async function measureRace({
  rounds,
  workloads = Object.keys(WORKLOADS),
  contenders = Object.keys(CONTENDERS),
}) {
  const site = await startSite(contenders.map((name) => CONTENDERS[name].page));
  const browser = await launchChromium();
  const results = {};
  for (const name of workloads) results[name] = await raceWorkload(browser, site, name, { rounds, contenders });
  const version = browser.version();
  await browser.close();
  site.close();
  return { chromium: version, results };
}
