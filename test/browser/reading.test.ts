import { readFileSync } from "node:fs";
import { compile } from "tailwindcss";
import { describe, expect, test } from "vitest";
import { message } from "../support/chats.ts";
import { describeWithChromium, frames, getDistanceToEnd, send, untilStatus } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

const PAUSE = { pause: true };
const lines = (word, length = 40) => Array.from({ length }, (_, n) => `${word} ${n}\n\n`).join("");
const history = (length) => Array.from({ length }, (_, n) => message(`m${n}`, n % 2 ? "assistant" : "user"));
const part = (page, name) => page.locator(`[data-part=${name}]`).last();

describeWithChromium((newContext) => {
  async function chatWith(script, options?, contextOptions?) {
    const site = await serveChat(script, options);
    return { ...site, page: await site.openPage(await newContext(contextOptions)) };
  }

  test.each([
    [true, (y) => y >= 0 && y < 40],
    [false, (y) => y > 350],
  ])("with pinQuestion %s, positions a sent question, and then follows the answer", async (pinQuestion, fits) => {
    const { page, model } = await chatWith(["Short", PAUSE, `\n\n${lines("More")}`], {
      initialMessages: history(30),
      props: { pinQuestion },
    });
    await send(page, "Question");
    await page.getByText("Short").waitFor();
    await frames(page);
    expect((await part(page, "text").boundingBox()).y).toSatisfy(fits);
    model.next();
    await untilStatus(page, "done");
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("a pinned question stays where it is when older messages are prepended", async () => {
    const { page } = await chatWith("Short", { initialMessages: history(16) });
    await send(page, "Question");
    await untilStatus(page, "done");
    await frames(page);
    const before = await part(page, "text").boundingBox();
    await page.evaluate((older) => chat.setMessages((messages) => [older, ...messages]), message("old", "user"));
    await frames(page);
    expect(Math.abs((await part(page, "text").boundingBox()).y - before.y)).toBeLessThan(1);
  });

  test("a queued message does not push the answer before it out of view", async () => {
    const { page, model } = await chatWith((_, index) => (index ? "Second" : ["First", PAUSE]));
    await send(page, "Q1");
    await untilStatus(page, "streaming");
    await send(page, "Q2");
    model.next();
    await part(page, "parts").getByText("Second").waitFor();
    await frames(page);
    expect((await page.locator("[data-part=markdown]").first().boundingBox()).y).toBeGreaterThan(0);
  });

  test("keeps following after the user closes the reasoning", async () => {
    const { page, model } = await chatWith([{ reasoning: "Hm" }, PAUSE, lines("More")], { props: { smooth: false } });
    await send(page, "Q");
    await part(page, "reasoning-trigger").click();
    model.next();
    await untilStatus(page, "done");
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("ten finished calls take under 60 px, and opening them moves nothing", async () => {
    const calls = Array.from({ length: 10 }, (_, n) => ({ tool: "search", args: { n }, result: lines("Found") }));
    const { page } = await chatWith([...calls, "A"], { initialMessages: history(30) });
    await send(page, "Q");
    await untilStatus(page, "done");
    expect((await part(page, "steps").boundingBox()).height).toBeLessThan(60);
    const { y } = await part(page, "steps").boundingBox();
    await part(page, "steps-trigger").click();
    await frames(page);
    expect((await part(page, "steps").boundingBox()).y).toBe(y);
  });

  describe("a burst of text", () => {
    const BURST = "👩‍👩‍👧‍👦é".repeat(150);

    /** Returns each text that the answer displayed, with the message's status at that time. */
    async function shownTexts(script, options?, contextOptions?) {
      const { page } = await chatWith(script, options, contextOptions);
      await page.evaluate(() => {
        window.seen = new Map();
        new MutationObserver(() => {
          const row = document.querySelector("[data-role=assistant]");
          const text = row?.querySelector("[data-part=markdown]")?.textContent;
          if (text) seen.set(text, row.dataset.status);
        }).observe(document.body, { subtree: true, childList: true, characterData: true, attributes: true });
      });
      await send(page, "Q");
      await page.getByText(BURST).first().waitFor();
      return page.evaluate(() => [...seen]);
    }

    test("is revealed in steps of whole characters", async () => {
      const shown = await shownTexts([BURST, PAUSE]);
      expect(shown.length).toBeGreaterThan(1);
      for (const [text] of shown) expect(text).toMatch(/^(👩‍👩‍👧‍👦é)*(👩‍👩‍👧‍👦)?$/);
    });

    test("never shrinks when reasoning interrupts it", async () => {
      const shown = await shownTexts([
        BURST.slice(0, 1200),
        { delay: 50 },
        { reasoning: "." },
        { delay: 50 },
        BURST.slice(1200),
        PAUSE,
      ]);
      const lengths = shown.map(([text]) => text.length).filter((length) => length > 1);
      expect(lengths).toEqual(lengths.toSorted((a, b) => a - b));
    });

    test("is complete once the message has ended", async () => {
      const shown = await shownTexts([BURST, { delay: 60 }]);
      expect(shown.filter(([text, status]) => status !== "streaming" && text !== BURST)).toEqual([]);
    });

    test.each([
      ["smooth={false}", { props: { smooth: false } }],
      ["reduced motion", {}, { reducedMotion: "reduce" }],
    ])("shows at once with %s", async (_, options, contextOptions?) => {
      expect(await shownTexts([BURST, PAUSE], options, contextOptions)).toEqual([[BURST, "streaming"]]);
    });
  });

  test("uses the page's colour scheme if it sets one, and otherwise the system's", async () => {
    const { page } = await chatWith("A", {}, { colorScheme: "dark" });
    const isDark = () =>
      part(page, "chat").evaluate((chat) => Number(/\d+/.exec(getComputedStyle(chat).backgroundColor)) < 128);
    expect(await isDark()).toBe(true);
    await page.evaluate(() => (document.documentElement.style.colorScheme = "light"));
    await expect.poll(isDark).toBe(false);
  });

  test("a draft survives a reload, and is gone once it is sent", async () => {
    const { page } = await chatWith("A", { saved: true });
    await part(page, "input").fill("Half a thought");
    await page.reload();
    await expect.poll(() => part(page, "input").inputValue()).toBe("Half a thought");
    await part(page, "input").press("Enter");
    await untilStatus(page, "done");
    await page.reload();
    expect(await part(page, "input").inputValue()).toBe("");
  });

  test("on a phone, Return makes a new line, and a large photo is scaled down, upright", async () => {
    const { page, model } = await chatWith(
      "A",
      {},
      { hasTouch: true, isMobile: true, viewport: { width: 390, height: 800 } },
    );
    const jpeg = Buffer.from(
      await page.evaluate(
        () =>
          Object.assign(document.createElement("canvas"), { width: 4000, height: 3000 })
            .toDataURL("image/jpeg")
            .split(",")[1],
      ),
      "base64",
    );
    // An EXIF block whose orientation tag asks for a rotation of 90 degrees.
    const exif = Buffer.from("ffe100224578696600004d4d002a00000008000101120003000000010006000000000000", "hex");
    const buffer = Buffer.concat([jpeg.subarray(0, 2), exif, jpeg.subarray(2)]);
    await page.locator("[type=file]").setInputFiles({ name: "photo.jpg", mimeType: "image/jpeg", buffer });
    await send(page, "Q");
    expect(await part(page, "input").inputValue()).toBe("Q\n");
    expect(model.requests).toEqual([]);
    await part(page, "send").tap();
    const [width, height] = await page
      .locator("[data-part=image] img")
      .evaluate((image) => image.decode().then(() => [image.naturalWidth, image.naturalHeight]));
    expect(width / height).toBe(0.75);
    expect(height).toBeLessThan(4000);
  });

  test("prints all of a long chat, without the composer", async () => {
    const { page } = await chatWith("A", { initialMessages: history(200) });
    const pages = (await page.pdf()).toString("latin1").match(/\/Type \/Page\b/g);
    await page.emulateMedia({ media: "print" });
    expect(pages.length).toBeGreaterThan(8);
    expect(await part(page, "composer").isVisible()).toBe(false);
  });

  test("a selected formula is copied as its TeX", async () => {
    const { page } = await chatWith("So $x^2$ grows.", { plugins: true }, { permissions: ["clipboard-read"] });
    await send(page, "Q");
    await page.locator("math").waitFor();
    await untilStatus(page, "done");
    await part(page, "viewport").focus();
    await part(page, "markdown").evaluate((answer) => getSelection().selectAllChildren(answer));
    await page.keyboard.press("Control+c");
    expect((await page.evaluate(() => navigator.clipboard.readText())).trim()).toBe("So $x^2$ grows.");
  });

  test("announces an answer without Markdown syntax, labels each message's author, and announces a copy", async () => {
    const { page } = await chatWith(
      "# Plan\n\n- **One** 2 * 3\n\n|a|b|\n|-|-|\n|c|d|",
      {},
      { permissions: ["clipboard-write"] },
    );
    await send(page, "Q");
    await expect.poll(() => part(page, "announcer").textContent()).toMatch(/^Plan\W+One 2 \* 3[^|*#]+d\W*$/);
    await page.getByRole("article", { name: "Assistant" }).getByRole("button", { name: "Copy", exact: true }).click();
    await expect.poll(() => part(page, "announcer").textContent()).toBe("Copied");
  });

  test("at 400% zoom, a long draft leaves a third of the height for the messages", async () => {
    const { page } = await chatWith([PAUSE], {}, { viewport: { width: 320, height: 256 } });
    for (const text of ["First", "Queued"]) await send(page, text);
    await part(page, "input").fill("line\n".repeat(20));
    expect((await part(page, "viewport").boundingBox()).height).toBeGreaterThan(85);
  });

  test("in a layer, the stylesheet overrides Tailwind's reset and not its utilities", async () => {
    const { page } = await chatWith("- A", { props: { className: "h-40" } });
    const files = { tailwindcss: "node_modules/tailwindcss/index.css", "octet-chat/styles.css": "dist/styles.css" };
    const [, sheet] = /```css\n(@import "tailwindcss"[^`]+)/.exec(readFileSync("docs/components.md", "utf8"));
    const loadStylesheet = async (path) => ({ path, base: ".", content: readFileSync(files[path], "utf8") });
    await page.locator("[rel=stylesheet]").evaluate((link) => link.remove());
    await page.addStyleTag({ content: (await compile(sheet, { loadStylesheet })).build(["h-40"]) });
    await send(page, "Q");
    const bullet = await page
      .locator("[data-part=markdown] ul")
      .evaluate((list) => getComputedStyle(list).listStyleType);
    expect((await part(page, "chat").boundingBox()).height).toBe(160);
    expect(bullet).toBe("disc");
  });

  test.each(["shadow", "iframe"])("in a %s, the view follows, and a selection pauses it", async (place) => {
    const { page, model } = await chatWith([lines("One"), PAUSE, lines("Two")], { place });
    const inside = place === "iframe" ? page.frameLocator("iframe") : page;
    await part(inside, "input").fill("Q");
    await part(inside, "input").press("Enter");
    await inside.getByText("One 39").waitFor();
    await expect.poll(() => getDistanceToEnd(inside)).toBe(0);
    await inside.getByText("One 38").dblclick({ position: { x: 8, y: 8 } });
    model.next();
    await untilStatus(inside, "done");
    await expect.poll(() => getDistanceToEnd(inside)).toBeGreaterThan(500);
  });

  test("continues an answer while an Activity hides the chat, and follows it when shown again", async () => {
    const { page, model } = await chatWith(["One\n\n", PAUSE, lines("Two")]);
    await send(page, "Q");
    await page.getByText("One").waitFor();
    await page.evaluate(() => render("hidden"));
    model.next();
    await page.waitForFunction(() => chat.getSnapshot().status === "done");
    await page.evaluate(() => render("visible"));
    await part(page, "parts").getByText("Two 39").waitFor();
    await expect.poll(() => getDistanceToEnd(page)).toBe(0);
  });

  test("an answer streams to its end while a translator replaces the page's text", async () => {
    const { page, model } = await chatWith(["One **two", PAUSE, "** three\n\n- four", PAUSE, " five"]);
    await send(page, "Q");
    for (const word of ["two", "four"]) {
      await page.getByText(word).waitFor();
      await page.evaluate(() => {
        for (const element of document.querySelectorAll("#root *:not(textarea, font)")) {
          for (const node of element.translate ? element.childNodes : []) {
            if (node.nodeType === Node.TEXT_NODE)
              node.replaceWith(Object.assign(document.createElement("font"), { textContent: node.data }));
          }
        }
      });
      model.next();
    }
    await untilStatus(page, "done");
    expect(await part(page, "markdown").textContent()).toBe("One two threefour five");
  });
});
