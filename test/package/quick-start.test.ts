// Builds the code from the README and the guides in a real Next.js app, and chats with it in Chromium.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { describeWithChromium, getRows, send, untilStatus } from "../support/chromium.ts";
import { install, pack, run, userEnv } from "../support/commands.ts";
import { readGuideFiles, SHARED_FILES } from "../support/guides.ts";
import { describeWithLlama, GREETING } from "../support/llama/server.ts";
import { startProgram } from "../support/processes.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { describeWithRedis, startRedis } from "../support/redis.ts";
import { freePort, listen } from "../support/sockets.ts";
import { createResponses } from "../support/vendors/responses.ts";
import { readExamples } from "./read-examples.ts";

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const [ROUTE, PAGE] = readExamples("README.md");

// Preloaded into the app. It redirects OpenAI's URL to the mock provider, and rejects any other URL that is not loopback.
const GUARDED_FETCH = `const real = fetch;
globalThis.fetch = (url, init) => {
  if (String(url) === "https://api.openai.com/v1/responses" && process.env.MOCK_PROVIDER_URL) return real(process.env.MOCK_PROVIDER_URL, init);
  return String(url.url ?? url).startsWith("http://127.0.0.1:") ? real(url, init) : Promise.reject(new Error("Not loopback"));
};`;

describeWithChromium((newContext) => {
  let app;
  beforeAll(async () => {
    app = mkdtempSync(join(tmpdir(), "octet-quick-start-"));
    const manifest = JSON.parse(readFileSync("examples/next/package.json", "utf8"));
    Object.assign(manifest.dependencies, { "octet-chat": `file:${await pack(app)}`, zod: "4", ioredis: "5" });
    mkdirSync(`${app}/app/api/ai`, { recursive: true });
    cpSync("examples/next/tsconfig.json", `${app}/tsconfig.json`);
    writeFileSync(`${app}/package.json`, JSON.stringify(manifest));
    writeFileSync(`${app}/fetch.cjs`, GUARDED_FETCH);
    writeFileSync(`${app}/app/page.tsx`, PAGE);
    writeFileSync(
      `${app}/app/layout.tsx`,
      readFileSync("examples/next/app/layout.tsx", "utf8").replace(/^import "octet.*/, ""),
    );
    await install(app);
  });
  afterAll(() => rmSync(app, { recursive: true }));

  /** Builds the app with this route, asks the questions, and returns the page and the answers. */
  async function buildAndChat(route, questions, env = {}) {
    writeFileSync(`${app}/app/api/ai/route.ts`, route);
    await run(app, "npm", "run", "build");
    const port = await freePort();
    const command = ["--require", "./fetch.cjs", "node_modules/next/dist/bin/next", "start", "-H", "127.0.0.1"];
    const program = await startProgram(process.execPath, command, port, {
      cwd: app,
      env: userEnv({ PORT: port, OPENAI_API_KEY: "k", ...env }),
    });
    onTestFinished(() => program.stop());
    const page = await (await newContext()).newPage();
    await page.goto(program.url, { waitUntil: "networkidle" });
    for (const [index, question] of questions.entries()) {
      await send(page, question);
      await page.locator("[data-role=assistant][data-status=done]").nth(index).waitFor();
      await untilStatus(page, "done");
    }
    const rows = await getRows(page);
    return { page, answers: rows.filter((_, index) => index % 2 === 1) };
  }

  test("responds with 413 and names the setting when Next.js's proxy truncates the body", async () => {
    writeFileSync(`${app}/proxy.ts`, "export function proxy() {}");
    onTestFinished(() => rmSync(`${app}/proxy.ts`));
    const { page } = await buildAndChat(ROUTE, []);
    const body = JSON.stringify({ messages: [{ role: "user", content: "a".repeat(12_000_000) }] });
    const response = await fetch(`${page.url()}api/ai`, { method: "POST", body });
    expect(response.status).toBe(413);
    expect(await response.text()).toContain("proxyClientMaxBodySize");
  });

  describeWithRedis(() => {
    test("the production guide's route keeps a chat through a reload, with the page of the history guide", async () => {
      const redis = await startRedis();
      onTestFinished(() => redis.stop());
      const user = 'export const getUserId = async (_: Request) => "me";';
      const page = readGuideFiles("sign-in-and-history.md")["app/page.tsx"];
      for (const [path, code] of Object.entries({ ...SHARED_FILES, "lib/user.ts": user, "app/page.tsx": page })) {
        mkdirSync(dirname(`${app}/${path}`), { recursive: true });
        writeFileSync(`${app}/${path}`, code);
      }
      onTestFinished(() => writeFileSync(`${app}/app/page.tsx`, PAGE));
      const env = { OPENAI_API_KEY: "", REDIS_URL: redis.url, APPROVAL_SECRET: "s".repeat(64) };
      const opened = await buildAndChat(readGuideFiles("production.md")["app/api/ai/route.ts"], ["Hi"], env);
      await opened.page.reload();
      await expect.poll(() => getRows(opened.page)).toEqual(["Hi", expect.stringContaining("Hello!")]);
    });
  });

  describeWithRecordings(() => {
    test("the README's example works with a strict mock provider that replays recordings", async () => {
      const names = ["openai-file-search", "openai-web-search", "openai-text"];
      const vendor = createResponses();
      const validationErrors = [];
      async function mockProvider(request, response) {
        const body = await json(request);
        validationErrors.push(await Promise.resolve(body).then(vendor.check).catch(String));
        const reply = Buffer.from(recording(`openai-responses/${names.shift()}`)).toString();
        vendor.learn([...reply.matchAll(/^data: (.+)/gm)].map(([, event]) => JSON.parse(event)));
        response.end(reply);
      }
      const { answers } = await buildAndChat(ROUTE, ["One", "Two", "Three"], {
        MOCK_PROVIDER_URL: await listen(mockProvider),
      });
      expect(validationErrors).toEqual([undefined, undefined, undefined]);
      expect(answers.filter(Boolean)).toHaveLength(3);
    });
  });

  describeWithLlama((llamaURL) => {
    const getLlamaRoute = () => ROUTE.replace("apiKey:", `baseURL: "${llamaURL()}", apiKey:`);

    test("the README's example works with llama.cpp after adding only baseURL", async () => {
      expect((await buildAndChat(getLlamaRoute(), ["One", "Two", "Three"])).answers).toEqual([
        GREETING,
        GREETING,
        GREETING,
      ]);
    });

    test("the first example in docs/tools.md runs a tool with llama.cpp", async () => {
      const route = `import { openaiResponses } from "octet-chat/server";
        const model = ${/const model = (.+)/.exec(getLlamaRoute())[1]}
        const forecast = (city: string, _: AbortSignal) => "Rain in " + city;
        const sendEmail = (_: string) => {};
        ${readExamples("docs/tools.md")[0]}`;
      const { page, answers } = await buildAndChat(route, ["One", "The weather?", "Three"]);
      expect(answers).toEqual([GREETING, expect.stringContaining(GREETING), GREETING]);
      await page.locator("[data-part=steps-trigger]").click();
      expect(await page.locator("[data-part=tool][data-state=done]").textContent()).toContain("Rain in Bergen");
    });
  });
});
