// What becomes of a user's messages in real tabs, when the server is down, tabs disagree, or the user changes.
import { memoryChats } from "octet-chat/server";
import { describe, expect, test } from "vitest";
import { textIn } from "../support/chats.ts";
import { describeWithChromium, expectRows, getRows, send, untilStatus } from "../support/chromium.ts";
import { serveChat } from "./site.ts";

/** Chromium logs each request that fails. */
const FAILED_REQUESTS = { allowed: /Failed to load resource/ };

const isAPI = (url) => url.pathname === "/api/ai";
const getQueued = (page) => page.locator("[data-part=queued] li > span").allTextContents();
const getComposer = (page) => page.getByRole("textbox", { name: "Message" });

/** Answers "Re" and the question. The answer to "Slow" pauses until `model.next()`. */
function reply({ messages }) {
  const question = messages.at(-1).content;
  return question === "Slow" ? ["Re", { pause: true }, " Slow"] : `Re ${question}`;
}

/** Serves a chat with `history`. A cookie says who is signed in. */
async function serveHistory(pageOptions = {}) {
  const store = memoryChats();
  const owner = (request) => request.headers.get("cookie")?.match(/user=(\w+)/)?.[1] ?? null;
  const site = await serveChat(reply, { entry: "history-page", ...pageOptions }, undefined, {
    history: { store, owner },
    resume: false,
  });
  return {
    site,
    store,
    // The server itself refuses, because Playwright cannot block a request that a closing page sends.
    startOutage: () => (site.refuses = /^\/api/),
    endOutage: () => (site.refuses = undefined),
    signIn: (context, user) => context.addCookies([{ name: "user", value: user, url: site.url }]),
    getQuestions: () => site.model.requests.map(({ input }) => input.messages.at(-1).content),
    getStoredTexts: async (user) => (await store.load(user, "default"))?.messages.map(({ message }) => textIn(message)),
  };
}

/** Makes the API unreachable for one tab. */
function disconnect(page) {
  return page.route(isAPI, (route) => route.abort("connectionrefused"));
}

function reconnect(page) {
  return page.unroute(isAPI);
}

/** Tells a page that the network is back, so that the test need not wait for its next retry. */
function announceOnline(page) {
  return page.evaluate(() => dispatchEvent(new Event("online")));
}

async function ask(page, question) {
  await send(page, question);
  await page.getByText(`Re ${question}`).first().waitFor();
  await untilStatus(page, "done");
}

describeWithChromium((newContext) => {
  /** Opens a tab in which Ann has had one answer. */
  async function openUsedChat(pageOptions?) {
    const app = await serveHistory(pageOptions);
    const context = await newContext(FAILED_REQUESTS);
    await app.signIn(context, "ann");
    const page = await app.site.openPage(context);
    await ask(page, "First");
    return { ...app, context, page };
  }

  async function sendDuringOutage({ startOutage, page }, text) {
    startOutage();
    await send(page, text);
    await page.getByRole("alert").waitFor();
  }

  describe("a message that is sent while the server is down", () => {
    const ANSWERED = ["First", "Re First", "Second", "Re Second"];

    async function expectOneAnswer(app, page) {
      await expectRows(page, ...ANSWERED);
      await expect.poll(() => app.getStoredTexts("ann")).toEqual(ANSWERED);
      await expect.poll(() => page.getByRole("alert").count()).toBe(0);
      await page.reload();
      await expectRows(page, ...ANSWERED);
      expect(app.getQuestions()).toEqual(["First", "Second"]);
    }

    test("stays on the page with a notice, and is answered once when the server is back", async () => {
      const app = await openUsedChat();
      await sendDuringOutage(app, "Second");
      expect(await getRows(app.page)).toContain("Second");
      app.endOutage();
      await expectOneAnswer(app, app.page);
    });

    test("survives a reload during the outage, and is answered once when the server is back", async () => {
      const app = await openUsedChat();
      await sendDuringOutage(app, "Second");
      await app.page.reload();
      await app.page.getByRole("alert").waitFor();
      // Only the server can say who is signed in, so the page shows no earlier message until it answers.
      expect(await getRows(app.page)).toEqual([]);
      app.endOutage();
      await expectOneAnswer(app, app.page);
    });

    test("survives a closed tab, and is answered once although two tabs open", async () => {
      const app = await openUsedChat();
      await sendDuringOutage(app, "Second");
      await app.page.close();
      app.endOutage();
      const tabs = await Promise.all([app.site.openPage(app.context), app.site.openPage(app.context)]);
      await expectRows(tabs[0], ...ANSWERED);
      await expectOneAnswer(app, tabs[1]);
    });
  });

  describe("a message that is queued in one tab and taken back in another", () => {
    async function queueInFirstTab() {
      const app = await openUsedChat();
      const second = await app.site.openPage(app.context);
      await send(app.page, "Slow");
      await expectRows(app.page, "First", "Re First", "Slow", "Re");
      await send(app.page, "Queued");
      await expect.poll(() => getQueued(second)).toEqual(["Queued"]);
      return { ...app, first: app.page, second };
    }

    async function expectChatToBe(app, texts) {
      for (const tab of [app.first, app.second]) {
        await expectRows(tab, ...texts);
        expect(await getQueued(tab)).toEqual([]);
      }
      await expect.poll(() => app.getStoredTexts("ann")).toEqual(texts);
      expect(await app.store.list("ann")).toMatchObject([{ title: "First" }]);
      await app.second.reload();
      await expectRows(app.second, ...texts);
    }

    test("is never sent if its turn has not come, and the chat stays intact", async () => {
      const app = await queueInFirstTab();
      await app.second.getByRole("button", { name: "Take back" }).click();
      await expect.poll(() => getQueued(app.first)).toEqual([]);
      expect(await getComposer(app.second).inputValue()).toBe("Queued");
      app.site.model.next();
      await expectChatToBe(app, ["First", "Re First", "Slow", "Re Slow"]);
      expect(app.getQuestions()).toEqual(["First", "Slow"]);
    });

    test("stays in the chat if it has been answered, and the second tab is told", async () => {
      const app = await queueInFirstTab();
      // This keeps the second tab from learning that the message is sent.
      await disconnect(app.second);
      app.site.model.next();
      await app.first.getByText("Re Queued").first().waitFor();
      await app.second.getByRole("button", { name: "Take back" }).click();
      await reconnect(app.second);
      await announceOnline(app.second);
      await app.second.getByRole("alert").getByText("That message had already been sent.").waitFor();
      await expectChatToBe(app, ["First", "Re First", "Slow", "Re Slow", "Queued", "Re Queued"]);
      expect(app.getQuestions()).toEqual(["First", "Slow", "Queued"]);
    });
  });

  describe("a message that is being retried when the user changes", () => {
    async function showSignedOutScreen(page) {
      await page.evaluate(() => hideChat());
      await page.getByText("Signed out").waitFor();
    }

    const APPS = [
      { kind: "loads a new page", leave: (page) => page.goto("about:blank"), enter: (page, _, url) => page.goto(url) },
      { kind: "unmounts the chat", leave: showSignedOutScreen, enter: (page) => page.evaluate(() => showChat()) },
      {
        kind: "names the storage after the user",
        storageName: "ann",
        leave() {},
        enter: (page, user) => page.evaluate((name) => showChat(name), user),
      },
    ];

    test.for(APPS)("is kept from the next user and sent for the first, in an app that $kind", async (routing) => {
      const app = await openUsedChat({ storageName: routing.storageName });
      const { page, context } = app;
      async function switchUser(user) {
        await routing.leave(page);
        await app.signIn(context, user);
        app.endOutage();
        await routing.enter(page, user, app.site.url);
        await announceOnline(page);
      }
      await sendDuringOutage(app, "Secret");

      await switchUser("bob");
      await page.locator("[data-part=chat]:not(:has([role=alert])) [data-part=empty]").waitFor();
      expect(await getRows(page)).toEqual([]);
      await ask(page, "Hello");
      expect(await getRows(page)).toEqual(["Hello", "Re Hello"]);
      expect(await page.locator("#root").textContent()).not.toContain("Secret");
      expect(app.getQuestions()).toEqual(["First", "Hello"]);

      await switchUser("ann");
      await expectRows(page, "First", "Re First", "Secret", "Re Secret");
      await expect.poll(() => app.getStoredTexts("ann")).toEqual(["First", "Re First", "Secret", "Re Secret"]);
      expect(await app.getStoredTexts("bob")).toEqual(["Hello", "Re Hello"]);
      expect(app.getQuestions()).toEqual(["First", "Hello", "Secret"]);
    });

    test("stays apart from a message that the next user sends before the server has identified them", async () => {
      const app = await openUsedChat();
      const { page, context } = app;
      async function switchUser(user) {
        await showSignedOutScreen(page);
        await app.signIn(context, user);
        await page.evaluate(() => showChat());
      }
      await sendDuringOutage(app, "Secret");

      await switchUser("bob");
      await page.getByRole("alert").waitFor();
      await send(page, "Hello");
      await expect.poll(() => getQueued(page)).toEqual(["Hello"]);
      app.endOutage();
      await announceOnline(page);
      // The page cannot tell whether the user changed before or after the message, so it gives the text back.
      await page.getByText("another user has signed in").waitFor();
      expect(await page.getByRole("textbox").inputValue()).toBe("Hello");

      await switchUser("ann");
      await page.getByText("Re Secret").first().waitFor();
      await ask(page, "Last");
      expect(await getRows(page)).toEqual(["First", "Re First", "Secret", "Re Secret", "Last", "Re Last"]);
      expect(await app.getStoredTexts("ann")).not.toContain("Hello");

      expect(await page.getByRole("textbox").inputValue()).toBe("");
    });

    test("sends a message of the next user that is ahead of the server's first reply", async () => {
      const app = await openUsedChat();
      const { page, context } = app;
      await sendDuringOutage(app, "Secret");
      await showSignedOutScreen(page);
      await app.signIn(context, "bob");
      const heldPulls = [];
      await page.route(/pull/, (route) => void heldPulls.push(route));
      app.endOutage();
      await page.evaluate(() => showChat());
      await send(page, "Hello");

      for (const route of heldPulls) await route.continue();
      await page.unroute(/pull/);
      await expectRows(page, "Hello", "Re Hello");
      expect(await app.getStoredTexts("ann")).not.toContain("Hello");
    });
  });
});
