import { createServer } from "vite";
import { expect, onTestFinished, test, vi } from "vitest";
import { describeWithChromium, getRows, send, untilStatus } from "../support/chromium.ts";
import { describeWithLlama, GREETING } from "../support/llama/server.ts";
import { freePort, listen } from "../support/sockets.ts";
import { says } from "../support/streams.ts";

// These are set to empty strings, so that no key in the environment or in .env is ever used.
const NO_KEYS = {
  OPENAI_API_KEY: "",
  OPENAI_BASE_URL: "",
  LOCAL_BASE_URL: "",
  ANTHROPIC_API_KEY: "",
  GEMINI_API_KEY: "",
  CLOUDFLARE_API_TOKEN: "",
};

describeWithChromium((newContext) => {
  async function openPlayground(env = {}) {
    for (const [name, value] of Object.entries({ ...NO_KEYS, PLAYGROUND_DB: ":memory:", ...env }))
      vi.stubEnv(name, value);
    // The test has its own cache, because a developer may be running the playground at the same time.
    const cacheDir = "../node_modules/.cache/playground-test";
    const vite = await createServer({
      root: "playground",
      cacheDir,
      logLevel: "silent",
      server: { port: await freePort() },
    });
    await vite.listen();
    onTestFinished(() => vite.close());
    const page = await (await newContext()).newPage();
    await page.goto(vite.resolvedUrls.local[0]);
    return page;
  }

  test("the playground sends, streams, stops, fails and resumes with a clean console", async () => {
    const page = await openPlayground();
    const answer = () => page.locator("[data-role=assistant]").last();
    const click = (name) => page.getByRole("button", { name, exact: true }).last().click();
    await answer()
      .getByRole("button", { name: /^Checking the weather in/ })
      .waitFor();
    await click("Approve");
    await answer().getByText("The room is held").waitFor();
    await answer().getByRole("button", { name: "11 steps" }).waitFor();
    await click("New chat");
    await send(page, "Hello");
    await answer().getByText("Thinking…").waitFor();
    await answer().getByText("scripted demo model").waitFor();
    await click("Cut the connection");
    await untilStatus(page, "reconnecting");
    await answer().locator("[data-part=tool][data-state=done]").waitFor({ state: "attached" });
    await untilStatus(page, "done");
    const [frames, bytes, sseBytes] = (await page.locator(".wire dd").allTextContents()).map((text) =>
      Number(text.replaceAll(",", "")),
    );
    expect(frames).toBeGreaterThan(50);
    expect(bytes).toBeGreaterThan(frames);
    expect(sseBytes).toBeGreaterThan(5 * bytes);

    await send(page, "A long answer");
    await answer().getByText("Part 1").waitFor();
    await click("Stop");
    await answer().getByText("Stopped").waitFor();

    await page.getByLabel("Demo speed").selectOption("1000");
    await send(page, "An error");
    await page.getByRole("alert").getByText("Details").click();
    await page.getByRole("alert").getByText("failed on purpose").waitFor();
    await send(page, "A cut");
    await page.getByRole("alert").getByText("The connection was lost.").waitFor();
    for (const [prompt, button] of [["The time"], ["An email", "Approve"], ["Ask me", "Celsius"]]) {
      await send(page, prompt);
      if (button) await click(button);
      await answer().getByText("half way.").waitFor();
    }
    await send(page, "A Markdown tour");
    await answer().locator("math").first().waitFor();
    await answer().locator("code [style*=keyword]").first().waitFor();
    await untilStatus(page, "done");

    const elsewhere = await (await newContext()).newPage();
    await elsewhere.goto(page.url());
    await elsewhere.locator("[data-role=assistant] math").first().waitFor();
    expect(await elsewhere.locator("[data-role]").count()).toBe(16);
  });

  describeWithLlama((llamaURL) => {
    test("LOCAL_BASE_URL offers a local server", async () => {
      const page = await openPlayground({ LOCAL_BASE_URL: llamaURL() });
      await send(page, "Q");
      await expect.poll(() => getRows(page)).toEqual(["Q", GREETING]);
    });
  });

  test("the OPENAI_* variables switch the playground to that provider", async () => {
    const baseURL = await listen((request, response) =>
      response.end(says(`${request.url} ${request.headers.authorization}`)),
    );
    const page = await openPlayground({ OPENAI_API_KEY: "k", OPENAI_BASE_URL: baseURL, OPENAI_MODEL: "m" });
    await send(page, "Q");
    await expect.poll(() => getRows(page)).toEqual(["Q", "/chat/completions Bearer k"]);
    expect(await page.getByLabel("Model").inputValue()).toBe("openai: m");
  });
});
