import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { median } from "../statistics.js";
import { launch, openSite, startProfiler } from "./site.js";
import { CONTENDERS } from "./wires.js";
import { WORKLOADS } from "./workloads.js";

// How long after the last delta a contender may take to show it.
const GRACE_MS = 15_000;

/** Runs in the page. An update is a frame before which the DOM changed. */
function watchPage() {
  const seen = (window.seen = { updates: [], longestTask: 0, firstShownAt: 0 });
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) seen.longestTask = Math.max(seen.longestTask, duration);
  }).observe({ type: "longtask" });
  window.commits = 0;
  let asked = false;
  new MutationObserver((records) => {
    const holdsFirstDelta = ({ addedNodes, target }) =>
      [...(addedNodes.length ? addedNodes : [target])].some((node) => node.textContent.includes("Qz"));
    if (!seen.firstShownAt && records.some(holdsFirstDelta)) seen.firstShownAt = Date.now();
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      seen.updates.push(Date.now());
    });
  }).observe(document.body, { subtree: true, childList: true, characterData: true });
}

/** Runs in the page before React does, which reports each commit to its developer tools. */
function countCommits() {
  window.commits = 0;
  window.__REACT_DEVTOOLS_GLOBAL_HOOK__ = {
    supportsFiber: true,
    inject: () => 1,
    onCommitFiberRoot: () => window.commits++,
  };
}

/** Runs in the page. Ours folds a call away, and the others show its arguments. */
function openCard() {
  const trigger = document.querySelector("[data-part=steps-trigger]");
  if (trigger) trigger.click();
  else setTimeout(openCard, 50);
}

async function runOnce(browser, site, contender, workload) {
  const { rate, messages, markers, deltas, highlights } = workload;
  const run = (site.run = {
    page: contender.page,
    rate,
    wire: await contender.wire(workload),
    setup: { messages, highlights, options: contender.options },
  });
  const page = await browser.newPage({ viewport: { width: 1000, height: 800 } });
  page.on("pageerror", (error) => console.error(`${contender.title}: ${error.message.slice(0, 200)}`));
  await page.addInitScript(countCommits);
  await page.goto(site.url);
  await page.locator("textarea").first().fill("Go");
  // Ours mounts old messages when the page is idle.
  const hasHistory = (count) =>
    !document.querySelector(".octet-chat") || document.querySelectorAll("[data-role]").length === count;
  while (!(await page.evaluate(hasHistory, messages.length))) await sleep(200);
  await sleep(messages.length ? 1000 : 300);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  const metrics = async () =>
    Object.fromEntries(
      (await devtools.send("Performance.getMetrics")).metrics.map(({ name, value }) => [name, value * 1000]),
    );
  await page.evaluate(watchPage);
  if (process.env.PROFILE) await startProfiler(devtools);
  if (process.env.TRACE)
    await browser.startTracing(page, {
      path: process.env.TRACE,
      categories: ["devtools.timeline", "toplevel", "blink", "cc", "v8"],
    });
  const before = await metrics();
  await page.keyboard.press("Enter");
  if (workload.kind === "tool" && contender.page === "octet") await page.evaluate(openCard);

  const finish = async () => {
    while (!run.lastSentAt) await sleep(20);
    // Not waitForFunction, whose helper script would count as the page's work.
    const isShown = (last) => !window.busy?.() && document.body.textContent.includes(last);
    do await sleep(150);
    while (!(await page.evaluate(isShown, markers.at(-1))));
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
    const after = await metrics();
    const { updates, longestTask, firstShownAt } = await page.evaluate(() => window.seen);
    const commits = await page.evaluate(() => window.commits);
    const shown = new Set(await page.evaluate(() => document.body.textContent.match(/k\d+x/g)));
    if (!markers.every((marker) => shown.has(marker))) return undefined;
    const spent = (name) => Math.round(after[name] - before[name]);
    return {
      cpuMs: spent("TaskDuration"),
      scriptMs: spent("ScriptDuration"),
      layoutMs: spent("LayoutDuration") + spent("RecalcStyleDuration"),
      longestTaskMs: Math.round(longestTask),
      updatesPerSecond: +(
        (1000 * updates.filter((at) => at >= run.firstSentAt && at <= run.lastSentAt).length) /
        (run.lastSentAt - run.firstSentAt)
      ).toFixed(1),
      commitsPerUpdate: +(commits / updates.length).toFixed(2),
      firstDeltaMs: firstShownAt - run.firstSentAt,
    };
  };
  const result = await Promise.race([
    finish().catch(() => {}),
    sleep((deltas.length / rate) * 1000 + GRACE_MS, undefined, { ref: false }),
  ]);
  if (process.env.PROFILE) {
    writeFileSync(`${process.env.PROFILE}.cpuprofile`, JSON.stringify((await devtools.send("Profiler.stop")).profile));
    await page.screenshot({ path: `${process.env.PROFILE}.png` });
  }
  if (process.env.TRACE) await browser.stopTracing();
  await page.close();
  return result;
}

/** Medians by workload and contender. Null for a contender that did not get the whole answer into the DOM in time. */
export async function race({ rounds, workloads = Object.keys(WORKLOADS), contenders = Object.keys(CONTENDERS) }) {
  const site = await openSite(contenders.map((name) => CONTENDERS[name].page));
  const browser = await launch();
  const results = {};
  for (const name of workloads) {
    const workload = WORKLOADS[name];
    const runs = Object.fromEntries(
      contenders.filter((one) => workload.only?.includes(one) ?? true).map((one) => [one, []]),
    );
    // The longest workload is an average over thousands of updates as it is.
    for (let round = 0; round < (name === "markdown10" ? 1 : rounds); round++) {
      for (const [one, done] of Object.entries(runs)) {
        if (done.length < round) continue;
        const result = await runOnce(browser, site, CONTENDERS[one], workload);
        console.log(name, one, JSON.stringify(result ?? "did not finish"));
        if (result) done.push(result);
      }
    }
    const summary = (done) =>
      done.length
        ? {
            runs: done.length,
            ...Object.fromEntries(Object.keys(done[0]).map((key) => [key, median(done.map((run) => run[key]))])),
          }
        : null;
    results[name] = {
      title: workload.title,
      deltas: workload.deltas.length,
      ...Object.fromEntries(Object.entries(runs).map(([one, done]) => [one, summary(done)])),
    };
  }
  const version = browser.version();
  await browser.close();
  site.close();
  return { chromium: version, results };
}
