import { chromium } from "playwright";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { CHROMIUM_FLAGS } from "../../scripts/chromium-flags.js";
import { describeWith } from "./needs.ts";
import { findProgram } from "./programs.ts";

/** A suite in Chromium. `newContext` gives a fresh profile, and fails the test if its console is not clean. */
export function describeWithChromium(suite) {
  describeWith("Chromium", findProgram("chromium"), () => {
    let browser;
    beforeAll(
      async () =>
        void (browser = await chromium.launch({ executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS })),
    );
    afterAll(() => browser.close());

    suite(async ({ allowed = /$^/, ...options } = {}) => {
      const context = await browser.newContext({ viewport: { width: 1100, height: 700 }, ...options });
      const problems = [];
      context.setDefaultTimeout(20_000);
      context.on("console", (entry) => /error|warning/.test(entry.type()) && problems.push(entry.text()));
      context.on("weberror", (event) => problems.push(event.error().stack));
      onTestFinished(async () => {
        await context.close();
        expect(problems.filter((text) => !allowed.test(text))).toEqual([]);
      });
      return context;
    });
  });
}

export async function send(page, text: string) {
  await page.getByRole("textbox", { name: "Message" }).fill(text);
  await page.keyboard.press("Enter");
}

export const untilStatus = (page, status: string) => page.locator(`[data-part=chat][data-status=${status}]`).waitFor();
export const getRows = (page) => page.locator("[data-role] > [data-part=parts]").allTextContents();
export const expectRows = (page, ...rows) => expect.poll(() => getRows(page)).toEqual(rows);

/** Returns how many pixels the viewport is from the end of the chat. */
export const getDistanceToEnd = (page) =>
  page
    .locator("[data-part=viewport]")
    .evaluate((element) => Math.round(element.scrollHeight - element.clientHeight - element.scrollTop));

/** Waits for 15 frames, which is enough for any pending scroll or layout to finish. */
export const frames = (page) =>
  page.evaluate(async () => {
    for (let count = 0; count < 15; count++) await new Promise(requestAnimationFrame);
  });
