// Which chat is on screen across reloads, tabs, outages and users.
import { memoryChats } from "octet-chat/server";
import { expect, test } from "vitest";
import { describeWithChromium, expectRows, send, untilStatus } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

const API = /^\/api\/ai/;
const POLL = { timeout: 20_000 };
const getTitles = (page) => page.locator("[data-part=open-chat]").allTextContents();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

describeWithChromium((newContext) => {
  /** Opens the app, and asks each question in a chat of its own. */
  async function start(questions, options = {}) {
    const session = { user: "ann" };
    const history = { store: memoryChats(), owner: () => session.user };
    const site = await serveChat("A", { entry: "list-page", ...options }, undefined, { history });
    const context = await newContext({ allowed: /503/ });
    const page = await site.openPage(context);
    for (const question of questions) {
      await press(page, "New chat");
      await send(page, question);
      await untilStatus(page, "done");
    }
    return { site, context, page, session };
  }

  test.each([true, false])("each tab returns to its own chat after a reload (outbox: %s)", async (outbox) => {
    const { site, context, page } = await start(["Porto", "Taxes"], { outbox });
    await press(page, "Porto");
    await expectRows(page, "Porto", "A");
    const other = await site.openPage(context);
    await expectRows(other, "Taxes", "A");
    await Promise.all([page.reload(), other.reload()]);
    await expectRows(page, "Porto", "A");
    await expectRows(other, "Taxes", "A");
    expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toMatch(/Porto|Taxes/);
  });

  test("a reload during an outage returns to the chat once the server is back", async () => {
    const { site, page } = await start(["Porto", "Taxes"]);
    await press(page, "Porto");
    site.refuses = API;
    await page.reload();
    await page.getByText("This chat could not be loaded.").first().waitFor();
    site.refuses = undefined;
    await expect.poll(() => getTitles(page), POLL).toEqual(["Taxes", "Porto"]);
    await page.locator("[data-role=user]", { hasText: "Porto" }).waitFor();
  });

  test("a reload returns to a new chat that is still empty", async () => {
    const { page } = await start(["Porto"]);
    await press(page, "New chat");
    await page.reload();
    await expect.poll(() => getTitles(page), POLL).toEqual(["Porto"]);
    await page.getByText("How can I help?").waitFor();
  });

  test("a new chat that is only in the outbox is in the list", async () => {
    const { site, page } = await start(["Porto"]);
    site.refuses = API;
    await press(page, "New chat");
    await send(page, "Lentils");
    await page.getByText("Not saved yet.").waitFor();
    await press(page, "Porto");
    await press(page, "Lentils");
    site.refuses = undefined;
    await page.locator("[data-role=assistant][data-status=done]").waitFor();
    await expectRows(page, "Lentils", "A");
  });

  test("New chat brings back a draft whose tab was closed", async () => {
    const { site, context, page } = await start(["Porto"]);
    await press(page, "New chat");
    await page.getByRole("textbox").fill("Lentils");
    await press(page, "Porto");
    await page.close({ runBeforeUnload: true });
    const next = await site.openPage(context);
    await expectRows(next, "Porto", "A");
    await press(next, "New chat");
    await expect.poll(() => next.getByRole("textbox").inputValue(), POLL).toBe("Lentils");
  });

  test("the next user gets their own newest chat after a reload", async () => {
    const { page, session } = await start(["Salary"]);
    session.user = "bob";
    await page.reload();
    await page.getByText("How can I help?").waitFor();
    await send(page, "Football");
    await untilStatus(page, "done");
    session.user = "ann";
    await page.reload();
    await expectRows(page, "Salary", "A");
    await expect.poll(() => getTitles(page), POLL).toEqual(["Salary"]);
  });
});
