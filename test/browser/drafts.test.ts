import { build } from "esbuild";
import { createAIStreamServer, memoryChats } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, test } from "vitest";
import { describeWithChromium, expectRows, send } from "../support/chromium.ts";
import { serve } from "../support/sockets.ts";

const FAILED_REQUEST = /Failed to load resource/;
const POLL = { timeout: 10_000 };

let bundle;

/** Serves the page and a route with `history`. Set `user` to sign in, and `refuse` to answer in the route's place. */
async function serveSite(options, script = "A") {
  bundle ??= build({
    entryPoints: { page: "test/browser/drafts-page.tsx" },
    bundle: true,
    format: "esm",
    jsx: "automatic",
    outdir: "out",
    write: false,
  });
  const { outputFiles } = await bundle;
  const model = scriptedModel(script);
  const api = createAIStreamServer({ model, history: { store: memoryChats(), owner: () => site.user } });
  const html = `<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
    <link rel="stylesheet" href="/page.css"><body style="margin:0"><div id="root" style="height:100vh"></div>
    <script>options = ${JSON.stringify(options)}</script><script type="module" src="/page.js"></script>`;
  const url = await serve({
    async fetch(request) {
      const { pathname } = new URL(request.url);
      if (pathname === "/api/ai") return (await site.refuse?.(request)) ?? api.fetch(request);
      const file = outputFiles.find(({ path }) => path.endsWith(pathname));
      const type = pathname.endsWith("css") ? "css" : "javascript";
      return new Response(file?.text ?? html, { headers: { "content-type": `text/${file ? type : "html"}` } });
    },
  });
  async function open(context) {
    const page = await context.newPage();
    await page.goto(url);
    await whenLoaded(page);
    return page;
  }
  const site = { url, model, open, user: "ann", refuse: undefined };
  return site;
}

/** Holds requests until `open` is called. */
function createGate() {
  let open;
  const promise = new Promise((resolve) => (open = resolve));
  return { promise, open };
}

const outage = () => new Response("", { status: 503 });
const input = (page) => page.locator("[data-part=input]");
const expectText = (page, text) => expect.poll(() => input(page).inputValue(), POLL).toBe(text);
const getFiles = (page) => page.locator("[data-part=attachments] [data-state=ready] span").allTextContents();
const expectFiles = (page, ...names) => expect.poll(() => getFiles(page), POLL).toEqual(names);
const whenLoaded = (page) => page.locator("[data-part=chat][data-empty], [data-role]").first().waitFor();

async function reload(page) {
  await page.reload();
  await whenLoaded(page);
}

async function show(page, props) {
  await page.evaluate((value) => window.show(value), props);
  await input(page).waitFor({ state: props ? "visible" : "detached" });
}

async function attach(page, name, size = 10) {
  const buffer = Buffer.alloc(size, "word ");
  await page.locator("[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer });
  await page.locator("[data-state=ready]", { hasText: name }).waitFor();
}

/** Returns the records of drafts and their files, from every database, once all earlier writes have ended. */
const getStored = (page) =>
  page.evaluate(async () => {
    const getResult = (request) =>
      new Promise((done) => request.addEventListener("success", () => done(request.result)));
    const found = [];
    for (const { name } of await indexedDB.databases()) {
      const database = await getResult(indexedDB.open(name));
      const store = database.transaction("chats").objectStore("chats");
      const records = await getResult(store.getAll(IDBKeyRange.bound(["draft"], ["draft file", []])));
      found.push(...records.map((record) => record.part?.name ?? record.text));
      database.close();
    }
    return found.sort();
  });
const expectStored = (page, ...records) => expect.poll(() => getStored(page), POLL).toEqual(records);

describeWithChromium((newContext) => {
  describe.each([
    ["server", "octet-chat-outbox"],
    ["indexedDB", "octet-chat"],
  ])("with %sStorage", (kind, databaseName) => {
    test("keeps the last key press through a reload, and a large file through a closed tab", async () => {
      const site = await serveSite({ kind });
      const context = await newContext();
      const page = await site.open(context);
      await attach(page, "minutes.txt", 900_000);
      await input(page).evaluate((element) =>
        element.addEventListener("input", () => element.value === "Sum up" && location.reload()),
      );
      await Promise.all([page.waitForEvent("load"), input(page).pressSequentially("Sum up")]);
      await expectText(page, "Sum up");
      await page.close();

      const next = await site.open(context);
      await expectText(next, "Sum up");
      await expectFiles(next, "minutes.txt");
      await input(next).press("Enter");
      await expect
        .poll(() => JSON.stringify(site.model.requests[0]?.input ?? "").length, POLL)
        .toBeGreaterThan(900_000);
      await expectStored(next);
    });

    test("does not write a file again on a key press, and deletes it when it is removed", async () => {
      const page = await (await serveSite({ kind })).open(await newContext());
      await attach(page, "minutes.txt", 200_000);
      await expectStored(page, "", "minutes.txt");
      await page.evaluate(() => {
        const put = Reflect.get(IDBObjectStore.prototype, "put");
        window.written = 0;
        IDBObjectStore.prototype.put = function (value, key) {
          window.written += JSON.stringify(value).length;
          return put.call(this, value, key);
        };
      });
      await input(page).pressSequentially("Hello");
      await expectStored(page, "Hello", "minutes.txt");
      expect(await page.evaluate(() => window.written)).toBeLessThan(5000);
      await page.getByRole("button", { name: "Remove minutes.txt" }).click();
      await expectStored(page, "Hello");
    });

    test("keeps the text of each of two tabs", async () => {
      const site = await serveSite({ kind });
      const context = await newContext();
      const first = await site.open(context);
      await input(first).fill("One");
      await expectStored(first, "One");
      const second = await site.open(context);
      await expectText(second, "One");
      await input(second).fill("");
      await input(second).pressSequentially("Two");
      await expectStored(first, "One", "Two");
      await Promise.all([reload(first), reload(second)]);
      await expectText(first, "One");
      await expectText(second, "Two");
      await input(second).press("Enter");
      await expectStored(first, "One");
      await expectText(first, "One");
    });

    test("clears a draft in every tab when one of them sends it", async () => {
      const site = await serveSite({ kind });
      const context = await newContext();
      const first = await site.open(context);
      await input(first).fill("Half");
      await attach(first, "notes.txt");
      await expectStored(first, "Half", "notes.txt");
      const second = await site.open(context);
      await expectText(second, "Half");
      await send(second, "Half a thought");
      await expectText(first, "");
      await expectFiles(first);
      await expectStored(first);
    });

    test("deletes the draft of a deleted chat, also if that chat is not open", async () => {
      const page = await (await serveSite({ kind })).open(await newContext());
      await show(page, { id: "b" });
      await input(page).fill("For B");
      await attach(page, "notes.txt");
      await reload(page);
      await input(page).fill("For A");
      await page.evaluate(() => window.createStorage().delete("b"));
      await expectStored(page, "For A");
    });

    test("leaves nothing when the database is deleted", async () => {
      const page = await (await serveSite({ kind })).open(await newContext());
      await input(page).fill("Private");
      await attach(page, "payslip.txt");
      await expectStored(page, "Private", "payslip.txt");
      await page.evaluate(
        (name) => new Promise((done) => indexedDB.deleteDatabase(name).addEventListener("success", () => done())),
        databaseName,
      );
      await expectText(page, "");
      await expectFiles(page);
      await show(page, null);
      await show(page, {});
      await whenLoaded(page);
      expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
      expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain("Private");
    });

    test("keeps an unsaved edit through a chat switch and a reload, until it is cancelled", async () => {
      const page = await (await serveSite({ kind })).open(await newContext());
      const editor = page.locator("[data-part=editor-input]");
      await send(page, "Q");
      await page.locator("[data-role=assistant][data-status=done]").waitFor();
      await input(page).press("ArrowUp");
      await editor.fill("Q, but better");
      await show(page, { id: "b" });
      await editor.waitFor({ state: "detached" });
      await show(page, { id: "a" });
      expect(await editor.inputValue()).toBe("Q, but better");
      await reload(page);
      expect(await editor.inputValue()).toBe("Q, but better");
      await page.getByRole("button", { name: "Cancel" }).click();
      await reload(page);
      await expectRows(page, "Q", "A");
    });

    test("opens a draft from 0.2.0 only if its owner is known", async () => {
      const page = await (await serveSite({ kind })).open(await newContext());
      await page.evaluate(() => {
        const key = `${JSON.stringify(["octet-chat draft", 1, window.createStorage().name])}a`;
        const part = { type: "file", name: "old.txt", mediaType: "text/plain", url: "data:text/plain;base64,MQ==" };
        sessionStorage.setItem(key, JSON.stringify({ text: "Old", attachments: [{ key: 1, name: "old.txt", part }] }));
      });
      await reload(page);
      await expectStored(page, ...(kind === "server" ? [] : ["Old", "old.txt"]));
      await expectText(page, kind === "server" ? "" : "Old");
      expect(await page.evaluate(() => JSON.stringify(sessionStorage))).not.toContain("Old");
    });
  });

  test("hides a draft from the next user of the page, and gives it back to its author", async () => {
    const site = await serveSite({ kind: "server" });
    const page = await site.open(await newContext({ allowed: FAILED_REQUEST }));
    await input(page).fill("Private");
    await attach(page, "payslip.txt");
    await show(page, null);
    site.user = "bob";
    site.refuse = outage;
    await show(page, {});
    expect(await input(page).inputValue()).toBe("");
    await input(page).fill("Hello");
    site.refuse = undefined;
    await whenLoaded(page);
    await input(page).press("Enter");
    await expect.poll(() => site.model.requests[0]?.input.messages, POLL).toEqual([{ role: "user", content: "Hello" }]);

    await expectRows(page, "Hello", "A");
    await show(page, null);
    site.user = "ann";
    await show(page, {});
    await expectText(page, "Private");
    await expectFiles(page, "payslip.txt");
    await expectStored(page, "Private", "payslip.txt");
  });

  test.each([
    ["ann", "Earlier\nOffline"],
    ["bob", ""],
  ])("after an outage and a reload, shows %s only what was typed under their name", async (user, expected) => {
    const site = await serveSite({ kind: "server" });
    const page = await site.open(await newContext({ allowed: FAILED_REQUEST }));
    await input(page).fill("Earlier");
    site.refuse = outage;
    await page.reload();
    expect(await input(page).inputValue()).toBe("");
    await input(page).fill("Offline");
    await expectStored(page, "Earlier", "Offline");
    site.user = user;
    site.refuse = undefined;
    await reload(page);
    await expectStored(page, expected || "Earlier");
    await expectText(page, expected);
  });

  test("adds text that was typed before the server answered to the stored draft", async () => {
    const site = await serveSite({ kind: "server" });
    const page = await site.open(await newContext());
    await input(page).fill("Earlier");
    const slowServer = createGate();
    site.refuse = () => slowServer.promise;
    await page.reload();
    await input(page).fill("Later");
    slowServer.open();
    await expectText(page, "Earlier\nLater");
    await expectStored(page, "Earlier\nLater");
  });

  test("sends the text and file of a message whose page never got to send it, and leaves no draft", async () => {
    const site = await serveSite({ kind: "server" });
    const page = await site.open(await newContext());
    // This page's requests stay unanswered, so it gets no further than one that crashes.
    await page.route(/api\/ai/, () => {});
    await page.reload();
    await attach(page, "notes.txt");
    await send(page, "Read this");
    const next = await site.open(page.context());
    await expect.poll(() => site.model.requests).toHaveLength(1);
    const question = JSON.stringify(site.model.requests[0].input.messages);
    expect(question).toContain("Read this");
    expect(question).toContain("notes.txt");
    await expectText(next, "");
    await expectFiles(next);
  });

  test("stores nothing with outbox: false", async () => {
    const page = await (await serveSite({ kind: "server", outbox: false })).open(await newContext());
    await input(page).fill("Private");
    await show(page, null);
    await show(page, {});
    await expectText(page, "Private");
    expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
    expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain("Private");
  });

  test("returns a rejected message to the composer, after what is typed there, and says why", async () => {
    const site = await serveSite({ kind: "server" }, ["Half", { pause: true }]);
    const page = await site.open(await newContext({ allowed: FAILED_REQUEST }));
    await send(page, "Q");
    await expectRows(page, "Q", "Half");
    const reply = createGate();
    site.refuse = async (request) => {
      if (request.method !== "POST" || !(await request.clone().text()).includes("Too much")) return undefined;
      await reply.promise;
      return new Response("Not allowed", { status: 422 });
    };
    await attach(page, "notes.txt");
    await send(page, "Too much");
    await input(page).fill("Typed");
    reply.open();
    await expectText(page, "Typed\nToo much");
    await expectFiles(page, "notes.txt");
    await page.locator("[data-part=error]").waitFor();
    expect(await page.locator("[data-part=queued]").count()).toBe(0);
    await reload(page);
    await expectText(page, "Typed\nToo much");
    await expectStored(page, "Typed\nToo much", "notes.txt");
  });

  test("shows a refused file on a phone, however many files are around it", async () => {
    const context = await newContext({ viewport: { width: 390, height: 760 }, isMobile: true, hasTouch: true });
    const page = await (await serveSite({ kind: "indexedDB" })).open(context);
    const files = ["1", "2", "3", "4", "5", "", "7", "8"].map((content, index) => ({
      name: `Notes of the meeting in week ${index}.txt`,
      mimeType: "text/plain",
      buffer: Buffer.from(content),
    }));
    await page.locator("[type=file]").setInputFiles(files);
    await expect.poll(() => getFiles(page), POLL).toHaveLength(7);
    const isInSight = (element) => {
      const { x, y, width, height } = element.getBoundingClientRect();
      return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    };
    await expect.poll(() => page.getByRole("alert").evaluate(isInSight)).toBe(true);
  });
});
