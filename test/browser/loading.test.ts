import { expect, test } from "vitest";
import { message } from "../support/chats.ts";
import { describeWithChromium, frames, getDistanceToEnd } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

describeWithChromium((newContext) => {
  test("mounts the end of a long chat first and then every message, and stays scrolled to the end", async () => {
    const initialMessages = Array.from({ length: 600 }, (_, n) => message(`m${n}`, n % 2 ? "assistant" : "user"));
    const { openPage } = await serveChat("A", { initialMessages });
    const context = await newContext();
    await context.addInitScript(() => {
      const countFirstRows = () => (window.firstRows ||= document.querySelectorAll("[data-role]").length);
      new MutationObserver(countFirstRows).observe(document, { subtree: true, childList: true });
    });
    const page = await openPage(context);
    await expect.poll(() => page.locator("[data-role]").count(), { timeout: 30_000 }).toBe(600);
    await frames(page);
    expect(await page.evaluate(() => firstRows)).toBeLessThan(40);
    expect(await getDistanceToEnd(page)).toBe(0);
    expect(await page.evaluate(() => window.find("m0"))).toBe(true);
  });

  test("keeps a scroll that happens just as older messages are mounted", async () => {
    const initialMessages = Array.from({ length: 200 }, (_, n) => message(`m${n}`, n % 2 ? "assistant" : "user"));
    const { openPage } = await serveChat("A", { initialMessages });
    const context = await newContext();
    await context.addInitScript(() => {
      // Scroll just before the first older row is inserted, so that no scroll event can fire between the two.
      const insertBefore = Reflect.get(Node.prototype, "insertBefore");
      Node.prototype.insertBefore = function (node, next) {
        if (node.matches?.("[data-role], :has([data-role])") && this.closest("[data-part=viewport]")?.scrollTop) {
          Node.prototype.insertBefore = insertBefore;
          this.closest("[data-part=viewport]").scrollTop -= 300;
        }
        return insertBefore.call(this, node, next);
      };
    });
    const page = await openPage(context);
    await expect.poll(() => page.locator("[data-role]").count(), { timeout: 30_000 }).toBe(200);
    await frames(page);
    expect(Math.abs((await getDistanceToEnd(page)) - 300)).toBeLessThan(3);
  });
});
