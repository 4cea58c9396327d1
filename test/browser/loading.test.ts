import { expect, test } from "vitest";
import { message } from "../support/chats.ts";
import { describeWithChromium, frames, gapOf } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

describeWithChromium((newContext) => {
  test("a long chat shows its end first, and then has every message, with the view still at the end", async () => {
    const initialMessages = Array.from({ length: 600 }, (_, n) => message(`m${n}`, n % 2 ? "assistant" : "user"));
    const { openIn } = await serveChat("A", { initialMessages });
    const context = await newContext();
    await context.addInitScript(() => {
      const look = () => (window.firstRows ||= document.querySelectorAll("[data-role]").length);
      new MutationObserver(look).observe(document, { subtree: true, childList: true });
    });
    const page = await openIn(context);
    await expect.poll(() => page.locator("[data-role]").count(), { timeout: 30_000 }).toBe(600);
    await frames(page);
    expect([await page.evaluate(() => firstRows < 40), await gapOf(page)]).toEqual([true, 0]);
    expect(await page.evaluate(() => window.find("m0"))).toBe(true);
  });

  test("a move that comes just as older messages are mounted is kept, and nothing jumps", async () => {
    const initialMessages = Array.from({ length: 200 }, (_, n) => message(`m${n}`, n % 2 ? "assistant" : "user"));
    const { openIn } = await serveChat("A", { initialMessages });
    const context = await newContext();
    await context.addInitScript(() => {
      // At the last moment, so that no scroll event can come between the move and the rows.
      const insertBefore = Reflect.get(Node.prototype, "insertBefore");
      Node.prototype.insertBefore = function (node, next) {
        if (node.matches?.("[data-role], :has([data-role])") && this.closest("[data-part=viewport]")?.scrollTop) {
          Node.prototype.insertBefore = insertBefore;
          this.closest("[data-part=viewport]").scrollTop -= 300;
        }
        return insertBefore.call(this, node, next);
      };
    });
    const page = await openIn(context);
    await expect.poll(() => page.locator("[data-role]").count(), { timeout: 30_000 }).toBe(200);
    await frames(page);
    expect(Math.abs((await gapOf(page)) - 300)).toBeLessThan(3);
  });
});
