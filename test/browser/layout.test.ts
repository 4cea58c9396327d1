import { tool, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { message } from "../support/chats.ts";
import { describeWithChromium, expectRows, frames, getDistanceToEnd, send, untilStatus } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

const PAUSE = { pause: true };
const lines = (word) => Array.from({ length: 40 }, (_, n) => `${word} ${n}\n\n`).join("");
const history = (count, prefix = "m") =>
  Array.from({ length: count }, (_, n) => message(`${prefix}${n}`, n % 2 ? "assistant" : "user"));
const viewport = (page) => page.locator("[data-part=viewport]");
const focused = (page) => page.evaluate(() => document.activeElement.dataset.part);

describeWithChromium((newContext) => {
  async function chatWith(script, options?, contextOptions?, wrap?) {
    const site = await serveChat(script, options, wrap);
    return { ...site, page: await site.openPage(await newContext(contextOptions)) };
  }

  test.each([
    [
      "wheel",
      (page) =>
        viewport(page)
          .hover()
          .then(() => page.mouse.wheel(0, -20)),
    ],
    ["key", (page) => viewport(page).press("ArrowUp")],
    ["scrollbar", (page) => viewport(page).evaluate((element) => (element.scrollTop -= 10))],
  ])("follows the answer until the user scrolls up by %s, and again after Scroll to bottom", async (_, moveUp) => {
    const { page, model } = await chatWith([lines("One"), PAUSE, lines("Two"), PAUSE, lines("Three")]);
    await send(page, "Q");
    await page.getByText("One 39").waitFor();
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
    await moveUp(page);
    await frames(page);
    const before = await page.getByText("One 35").boundingBox();
    model.next();
    await page.getByText("Two 39").waitFor({ state: "attached" });
    await frames(page);
    expect(await page.getByText("One 35").boundingBox()).toEqual(before);
    await page.getByRole("button", { name: "Scroll to bottom" }).click();
    model.next();
    await untilStatus(page, "done");
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("stops following on a downward drag, and follows again at the end or after sending", async () => {
    const { page } = await chatWith("A", { initialMessages: history(200) }, { hasTouch: true });
    const state = () => viewport(page).getAttribute("data-state");
    await frames(page);
    expect(await getDistanceToEnd(page)).toBe(0);
    expect(await state()).toBe("following");
    const input = await page.context().newCDPSession(page);
    for (const [type, y] of [["touchStart", 200], ["touchMove", 260], ["touchMove", 300], ["touchCancel"]]) {
      await input.send("Input.dispatchTouchEvent", { type, touchPoints: y ? [{ x: 500, y }] : [] });
    }
    await expect.poll(state).toBe("free");
    await frames(page);
    await viewport(page).evaluate((element) => (element.scrollTop = 1e6));
    await expect.poll(state).toBe("following");
    await viewport(page).evaluate((element) => (element.scrollTop = 0));
    await expect.poll(state).toBe("free");
    await page.getByRole("textbox").fill("Q");
    await page.getByRole("button", { name: "Send" }).tap();
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("keeps following while reasoning closes and the composer grows and shrinks", async () => {
    const { page, model } = await chatWith([{ reasoning: lines("Hm") }, PAUSE, "A", PAUSE, lines("B")], {
      initialMessages: history(30),
    });
    await send(page, "Q\n\n\n\n\nQ");
    await page.getByText("Hm 39").waitFor();
    for (const text of ["a\n".repeat(6), ""]) {
      await page.getByRole("textbox").fill(text);
      model.next();
      await frames(page);
    }
    expect(await getDistanceToEnd(page)).toBe(0);
    expect(await viewport(page).getAttribute("data-state")).toBe("following");
  });

  test.each([0, 300])(
    "keeps the reading position at %i px, and the running answer, when older messages are prepended",
    async (top) => {
      const { page, model } = await chatWith(["Half", PAUSE, " done"], { initialMessages: history(30) });
      await send(page, "Q");
      await untilStatus(page, "streaming");
      await viewport(page).evaluate((element, to) => (element.scrollTop = to), top);
      await frames(page);
      const getTop = async () => Math.round((await page.getByText("m4", { exact: true }).boundingBox()).y);
      const before = await getTop();
      await page.evaluate((older) => chat.setMessages((messages) => [...older, ...messages]), history(50, "old"));
      await frames(page);
      expect(Math.abs((await getTop()) - before)).toBeLessThanOrEqual(1);
      model.next();
      await untilStatus(page, "done");
    },
  );

  test.each([
    ["a growing paragraph", "Some chosen words", " go **on**"],
    ["a fence that closes", "```js\nSome chosen words", " more\n```"],
    ["a list that turns loose", "- Some chosen words", "\n\n- next"],
  ])("a selection survives %s and the end, and pauses following", async (_, start, rest) => {
    const { page, model } = await chatWith([start, PAUSE, rest, PAUSE, `\n\n${lines("More")}`]);
    await send(page, "Q");
    await page
      .getByText("Some chosen")
      .evaluate((element) => getSelection().setBaseAndExtent(element.firstChild, 5, element.firstChild, 11));
    const top = await viewport(page).evaluate((element) => element.scrollTop);
    for (const _step of [1, 2]) {
      model.next();
      await frames(page);
      expect(await page.evaluate(() => getSelection().toString())).toBe("chosen");
    }
    expect(await viewport(page).evaluate((element) => element.scrollTop)).toBe(top);
    await page.getByRole("button", { name: "Scroll to bottom" }).click();
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("keeps the focus in the chat after Send, Stop, the end of an answer, Approve and Edit", async () => {
    const guard = (model) => withTools(model, { tools: { pay: tool({ needsApproval: true, execute: () => 1 }) } });
    const { page, model } = await chatWith(
      (_, index) => [[PAUSE], [PAUSE, { tool: "pay" }], "Done"][index],
      {},
      {},
      guard,
    );
    const button = (name) => page.getByRole("button", { name, exact: true }).last();
    await page.getByRole("textbox").fill("Q");
    await button("Send").press("Enter");
    expect(await focused(page)).toBe("input");
    await expect.poll(() => model.requests.length).toBe(1);
    await button("Stop").press("Enter");
    await expect.poll(() => focused(page)).toBe("input");
    await send(page, "Pay");
    await button("Stop").focus();
    model.next();
    await expect.poll(() => focused(page)).toBe("input");
    await button("Approve").press("Enter");
    await untilStatus(page, "done");
    expect(await focused(page)).toBe("input");
    await button("Edit").press("Enter");
    await page.keyboard.press("Escape");
    await expect.poll(() => focused(page)).toBe("edit");
    expect(await page.evaluate(() => getComputedStyle(document.activeElement).outlineStyle)).toBe("solid");
  });

  test("a double click on Send does not stop the answer, and focused reasoning stays open", async () => {
    const { page, model } = await chatWith([{ reasoning: "Hm" }, PAUSE, "A"]);
    await page.getByRole("textbox").fill("Q");
    await page.getByRole("button", { name: "Send" }).dblclick({ delay: 50 });
    await page.locator("[data-part=reasoning-content]").focus();
    model.next();
    await untilStatus(page, "done");
    expect(await focused(page)).toBe("reasoning-content");
  });

  test("Enter during a real composition does not send", async () => {
    const { page } = await chatWith("A");
    const input = await page.context().newCDPSession(page);
    await page.getByRole("textbox").focus();
    await input.send("Input.imeSetComposition", { text: "にほん", selectionStart: 3, selectionEnd: 3 });
    await input.send("Input.dispatchKeyEvent", { type: "rawKeyDown", key: "Enter", windowsVirtualKeyCode: 13 });
    await input.send("Input.insertText", { text: "日本" });
    await page.keyboard.press("Enter");
    await expectRows(page, "日本", "A");
  });

  test("each block takes its own direction, and code stays left to right", async () => {
    const { page } = await chatWith("مرحبا `a()`\n\nHello\n\n> שלום\n\n- مرحبا\n- Hello\n\n```\nمرحبا\n```", {
      dir: "rtl",
    });
    await send(page, "Q");
    await untilStatus(page, "done");
    await page.getByRole("textbox").fill("English");
    const directions = await page.$$eval("[data-part=markdown] :is(p, p code, blockquote, li, pre), textarea", (all) =>
      all.map((element) => getComputedStyle(element).direction),
    );
    expect(directions.join()).toBe("rtl,ltr,ltr,rtl,rtl,rtl,ltr,ltr,ltr");
  });

  test("at 360 px nothing overflows, the composer grows, and no style leaks into the page", async () => {
    const wide = "x".repeat(300);
    const { page } = await chatWith(
      `${wide}\n\n\`\`\`\n${wide}\n\`\`\`\n\n|a|\n|-|\n|${wide}|`,
      {},
      { viewport: { width: 360, height: 640 } },
    );
    await send(page, wide);
    await untilStatus(page, "done");
    expect(await viewport(page).evaluate((element) => element.scrollWidth)).toBeLessThanOrEqual(360);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    const { height } = await page.getByRole("textbox").boundingBox();
    await page.getByRole("textbox").fill("word ".repeat(40));
    expect((await page.getByRole("textbox").boundingBox()).height).toBeGreaterThan(height * 2);
    const selectors = await page.evaluate(() =>
      [...document.styleSheets[0].cssRules].flatMap((rule) => rule.selectorText ?? []),
    );
    expect(selectors.length).toBeGreaterThan(0);
    expect(selectors.filter((selector) => !/^(:is\()?\.octet-(chat|parts)\b/.test(selector))).toEqual([]);
  });

  test("an image that the model wrote is fetched only after a click", async () => {
    const { page, requests } = await chatWith("![a](/leak)");
    await send(page, "Q");
    await untilStatus(page, "done");
    await frames(page);
    expect(requests).not.toContain("/leak");
    await page.getByRole("button", { name: /Load image/ }).click();
    await expect.poll(() => requests).toContain("/leak");
  });
});
