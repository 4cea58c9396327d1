import { build } from "esbuild";
import * as server from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { describeWithChromium } from "../support/chromium.ts";
import { serve } from "../support/sockets.ts";
import { createSampleModel } from "./sample-chat.js";

/** A script that opens a chat in IndexedDB with the kit at `path`. */
async function bundlePage(path: string) {
  const contents = `
    import { createChat, indexedDBStorage } from "${path}";
    import { SAMPLE_OPTIONS, writeSampleChat } from "./test/released/sample-chat.js";
    window.storage = indexedDBStorage();
    window.chat = createChat({ ...SAMPLE_OPTIONS, url: "/api/ai", storage });
    window.writeSampleChat = writeSampleChat;`;
  const { outputFiles } = await build({ stdin: { contents, resolveDir: "." }, bundle: true, write: false });
  return outputFiles[0].text;
}

describeWithChromium((newContext) => {
  test("a chat that 0.2.0 stored in IndexedDB opens with all its messages, and can be continued", async () => {
    const onPay = vi.fn(() => "paid");
    const api = server.createAIStreamServer(createSampleModel(server, onPay));
    const html = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">';
    const url = await serve({
      fetch: (request) =>
        request.method === "POST"
          ? api.fetch(request)
          : new Response(html, { headers: { "content-type": "text/html" } }),
    });
    const page = await (await newContext()).newPage();

    async function openWith(path: string) {
      await page.goto(url);
      await page.addScriptTag({ content: await bundlePage(path) });
      await page.waitForFunction(() => !chat.getSnapshot().loading);
    }
    const readChat = () =>
      page.evaluate(async () => ({ messages: chat.getSnapshot().messages, saved: await storage.load("default") }));

    await openWith("./test/released/0.2.0.js");
    await page.evaluate(() => writeSampleChat(chat));
    await page.evaluate(() => storage.rename("default", "My title"));
    const before = await readChat();
    expect(before.saved.messages).toHaveLength(7);

    await openWith("octet-chat");
    expect(await readChat()).toEqual(before);
    await page.evaluate(() => chat.approveTool("pay-call", true));
    expect(onPay).toHaveBeenCalledOnce();
    expect((await readChat()).saved.title).toBe("My title");
  });
});
