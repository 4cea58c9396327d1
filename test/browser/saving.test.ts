import { expect, test } from "vitest";
import savedV1 from "../persistence/fixtures/chat-v1.json";
import { describeWithChromium, expectRows, getRows, send, untilStatus } from "../support/chromium.ts";
import { sleep } from "../support/streams.ts";
import { serveChat } from "./site.ts";

const HALVES = ["Half", { pause: true }, " done"];

/** Puts records into the page's database, and returns all that it holds. */
const records = (page, put = []) =>
  page.evaluate(async (entries) => {
    const result = (request) =>
      new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
    const store = (await result(indexedDB.open("octet-chat"))).transaction("chats", "readwrite").objectStore("chats");
    for (const [key, value] of entries) store.put(value, key);
    return result(store.getAll());
  }, put);

describeWithChromium((newContext) => {
  test("a partial answer that cannot resume shows as stopped after a reload", async () => {
    const page = await (await serveChat(HALVES, { saved: true })).openPage(await newContext());
    await send(page, "Q");
    await expectRows(page, "Q", "Half");
    await page.reload();
    await expectRows(page, "Q", "Half");
    expect(await page.locator("[data-role=assistant]").getAttribute("data-status")).toBe("stopped");
  });

  test("all the text that was on the screen is there after a reload", async () => {
    const words = Array.from({ length: 2000 }, (_, index) => [`${index} `, { delay: 10 }]).flat();
    const page = await (await serveChat(words, { saved: true })).openPage(await newContext());
    const keep = () => (sessionStorage.seen = document.querySelector("[data-role=assistant]").textContent);
    await page.evaluate(`addEventListener("beforeunload", ${keep})`);
    await send(page, "Q");
    await page.getByText(" 140 ").waitFor();
    await page.reload();
    await page.getByText("Stopped").waitFor();
    expect((await getRows(page))[1]).toContain((await page.evaluate(() => sessionStorage.seen)).trim());
  });

  test("deleteDatabase is not blocked by a running answer, nothing comes back, and the chat can begin anew", async () => {
    const page = await (
      await serveChat((_, index) => (index ? "A" : HALVES), { saved: true })
    ).openPage(await newContext());
    await send(page, "Secret");
    await expectRows(page, "Secret", "Half");
    await page.evaluate(
      () => new Promise((done) => indexedDB.deleteDatabase("octet-chat").addEventListener("success", () => done())),
    );
    await expectRows(page);
    // This wait is real: it gives the page time for a periodic save, which must not create the database again.
    await sleep(1500);
    expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
    await page.evaluate(() => chat.sendMessage("Q"));
    await page.reload();
    await expectRows(page, "Q", "A");
  });

  test("an app's own database of the same name is named as the cause, and left alone", async () => {
    const context = await newContext();
    await context.addInitScript(() => {
      if (location.protocol !== "http:") return;
      indexedDB
        .open("octet-chat", 3)
        .addEventListener("upgradeneeded", ({ target }) => target.result.createObjectStore("orders"));
    });
    const page = await (await serveChat("A", { saved: true })).openPage(context);
    await send(page, "Q");
    await expectRows(page, "Q", "A");
    expect(await page.evaluate(() => chat.getSnapshot().error.message)).toContain("another name");
  });

  test("a failed answer stays marked after a later message and a reload", async () => {
    const page = await (
      await serveChat((_, index) => (index ? "A" : ["A", { error: "Down" }]), { saved: true })
    ).openPage(await newContext());
    for (const text of ["1", "2"]) await page.evaluate((one) => chat.sendMessage(one), text);
    await page.reload();
    await expectRows(page, "1", "A", "2", "A");
    expect(await page.locator("[data-status=error] [data-part=notice]").count()).toBe(1);
  });

  test("two tabs that write at once lose nothing", async () => {
    const { openPage } = await serveChat(({ messages }) => `Re ${messages.at(-1).content}`, { saved: true });
    const context = await newContext();
    const tabs = [await openPage(context), await openPage(context)];
    await Promise.all(tabs.map((tab, index) => tab.evaluate((text) => chat.sendMessage(text), `Tab ${index}`)));
    const saved = (await records(tabs[0])).flatMap(({ message }) => message?.parts[0].text ?? []);
    expect(saved.sort()).toEqual(["Re Tab 0", "Re Tab 1", "Tab 0", "Tab 1"]);
  });

  test("records of format version 1 open, and those of a newer one are reported and left alone", async () => {
    const page = await (await serveChat("A", { saved: true, id: "trip" })).openPage(await newContext());
    const { messages, ...head } = savedV1;
    await records(page, [
      [["chat", "trip"], head],
      ...messages.map((saved) => [["message", "trip", saved.message.id], saved]),
    ]);
    await page.reload();
    await page.getByText("18 degrees.").waitFor();
    // The record has a queued message, which is sent when the chat opens.
    await expect.poll(async () => (await getRows(page)).slice(-2)).toEqual(["And Oslo?", "A"]);
    await page.waitForFunction(() => chat.getSnapshot().status === "done" && !chat.getSnapshot().unsaved);

    const before = await records(page, [[["chat", "trip"], { ...head, version: 2 }]]);
    async function expectSaveToBeRefused() {
      await page.evaluate(() => chat.sendMessage("Q"));
      expect(await page.getByRole("alert").textContent()).toContain("newer version");
      expect(await records(page)).toEqual(before);
    }
    await expectSaveToBeRefused();
    await page.reload();
    await expectSaveToBeRefused();
  });

  test.each([
    [
      "blocked",
      () =>
        (IDBFactory.prototype.open = () => {
          throw new DOMException("Denied", "SecurityError");
        }),
    ],
    [
      "full",
      () =>
        (IDBObjectStore.prototype.put = function () {
          this.transaction.abort();
        }),
    ],
  ])("reports a %s database as a storage error, and keeps the chat working", async (_, sabotage) => {
    const context = await newContext();
    await context.addInitScript(sabotage);
    const page = await (await serveChat("A", { saved: true })).openPage(context);
    await send(page, "Q");
    await expectRows(page, "Q", "A");
    expect(await page.getByRole("alert").getAttribute("data-code")).toBe("storage");
  });

  test("a reload picks the answer up, a second tab follows it, and its tool runs once", async () => {
    const { model, openPage } = await serveChat((_, index) => (index ? "End" : [...HALVES, { tool: "count" }]), {
      saved: true,
      resume: true,
    });
    const context = await newContext();
    const first = await openPage(context);
    await send(first, "Q");
    await expectRows(first, "Q", "Half");
    await first.reload();
    const tabs = [first, await openPage(context)];
    for (const tab of tabs) await untilStatus(tab, "streaming");
    model.next();
    for (const tab of tabs) await expectRows(tab, "Q", "Half doneCountCount DoneEnd");
    expect((await Promise.all(tabs.map((tab) => tab.evaluate(() => toolRuns)))).sort()).toEqual([0, 1]);
    expect(model.requests).toHaveLength(2);
  });

  test("Stop in the second tab stops the model and the first tab", async () => {
    const { model, openPage } = await serveChat(HALVES, { saved: true, resume: true });
    const context = await newContext();
    const [first, second] = [await openPage(context), await openPage(context)];
    await send(first, "Q");
    await expectRows(second, "Q", "Half");
    await second.getByRole("button", { name: "Stop" }).click();
    await untilStatus(first, "stopped");
    expect(model.requests[0].signal.aborted).toBe(true);
    expect(await getRows(first)).toEqual(["Q", "Half"]);
  });

  test("shows that the page is offline, and continues the answer when it is back online", async () => {
    const { model, openPage } = await serveChat(HALVES, { resume: true });
    const context = await newContext({ allowed: /ERR_INTERNET_DISCONNECTED/ });
    const page = await openPage(context);
    await send(page, "Q");
    await expectRows(page, "Q", "Half");
    await context.setOffline(true);
    // Emulation leaves open connections alone, so the page is also woken, as after a sleep. The wait is real,
    // because the page only replaces a connection that has been silent for a while.
    await sleep(1100);
    await page.evaluate(() => document.dispatchEvent(new Event("visibilitychange", { bubbles: true })));
    await page.locator("[data-part=reconnecting]").waitFor();
    model.next();
    await context.setOffline(false);
    await expectRows(page, "Q", "Half done");
    expect(model.requests).toHaveLength(1);
  });
});
