import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { describeWithChromium, rowsOf, send, untilStatus } from "../support/chromium.ts";
import { install, pack, run, userEnv } from "../support/commands.ts";
import { filesOf, SHARED_FILES } from "../support/guides.ts";
import { describeWithLlama, GREETING } from "../support/llama/server.ts";
import { startProgram } from "../support/processes.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { describeWithRedis, startRedis } from "../support/redis.ts";
import { freePort, listen } from "../support/sockets.ts";
import { createResponses } from "../support/vendors/responses.ts";

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const examplesIn = (page) =>
  [...readFileSync(page, "utf8").matchAll(/^```tsx?\n([^]*?)^```/gm)].map(([, code]) => code);
const [ROUTE, PAGE] = examplesIn("README.md");

// Whatever is not for this machine goes to the stand-in, or nowhere.
const GUARDED_FETCH = `const real = fetch;
globalThis.fetch = (url, init) => {
  if (String(url) === "https://api.openai.com/v1/responses" && process.env.STAND_IN) return real(process.env.STAND_IN, init);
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

  /** Builds the app with this route, and returns the answers to three questions. */
  async function answersOf(route, questions, env = {}) {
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
    return { page, answers: (await rowsOf(page)).filter((_, index) => index % 2) };
  }

  test("a body that Next.js's proxy cuts is too large, and the error names the setting", async () => {
    writeFileSync(`${app}/proxy.ts`, "export function proxy() {}");
    onTestFinished(() => rmSync(`${app}/proxy.ts`));
    const { page } = await answersOf(ROUTE, []);
    const body = JSON.stringify({ messages: [{ role: "user", content: "a".repeat(12_000_000) }] });
    const response = await fetch(`${page.url()}api/ai`, { method: "POST", body });
    expect([response.status, await response.text()]).toEqual([413, expect.stringContaining("proxyClientMaxBodySize")]);
  });

  describeWithRedis(() => {
    test("the production guide's route keeps a chat through a reload, with the page of the history guide", async () => {
      const redis = await startRedis();
      onTestFinished(() => redis.stop());
      const user = 'export const getUserId = async (_: Request) => "me";';
      const page = filesOf("sign-in-and-history.md")["app/page.tsx"];
      for (const [path, code] of Object.entries({ ...SHARED_FILES, "lib/user.ts": user, "app/page.tsx": page })) {
        mkdirSync(dirname(`${app}/${path}`), { recursive: true });
        writeFileSync(`${app}/${path}`, code);
      }
      onTestFinished(() => writeFileSync(`${app}/app/page.tsx`, PAGE));
      const env = { OPENAI_API_KEY: "", REDIS_URL: redis.url, APPROVAL_SECRET: "s".repeat(64) };
      const opened = await answersOf(filesOf("production.md")["app/api/ai/route.ts"], ["Hi"], env);
      await opened.page.reload();
      await expect.poll(() => rowsOf(opened.page)).toEqual(["Hi", expect.stringContaining("Hello!")]);
    });
  });

  describeWithRecordings(() => {
    test("the README's two files hold a chat with a strict stand-in that plays recordings", async () => {
      const names = ["openai-file-search", "openai-web-search", "openai-text"];
      const vendor = createResponses();
      const verdicts = [];
      async function standIn(request, response) {
        const body = await json(request);
        verdicts.push(await Promise.resolve(body).then(vendor.check).catch(String));
        const reply = Buffer.from(recording(`openai-responses/${names.shift()}`)).toString();
        vendor.learn([...reply.matchAll(/^data: (.+)/gm)].map(([, event]) => JSON.parse(event)));
        response.end(reply);
      }
      const { answers } = await answersOf(ROUTE, ["One", "Two", "Three"], { STAND_IN: await listen(standIn) });
      expect([verdicts, answers.filter(Boolean).length]).toEqual([[undefined, undefined, undefined], 3]);
    });
  });

  describeWithLlama((llamaURL) => {
    const onLlama = () => ROUTE.replace("apiKey:", `baseURL: "${llamaURL()}", apiKey:`);

    test("they hold a chat with llama.cpp, with only baseURL added", async () => {
      expect((await answersOf(onLlama(), ["One", "Two", "Three"])).answers).toEqual([GREETING, GREETING, GREETING]);
    });

    test("they do so with a tool, added as the tools' page shows", async () => {
      const route = `import { openaiResponses } from "octet-chat/server";
        const model = ${/const model = (.+)/.exec(onLlama())[1]}
        const forecast = (city: string, _: AbortSignal) => "Rain in " + city;
        const sendEmail = (_: string) => {};
        ${examplesIn("docs/tools.md")[0]}`;
      const { page, answers } = await answersOf(route, ["One", "The weather?", "Three"]);
      expect(answers).toEqual([GREETING, expect.stringContaining(GREETING), GREETING]);
      await page.locator("[data-part=steps-trigger]").click();
      expect(await page.locator("[data-part=tool][data-state=done]").textContent()).toContain("Rain in Bergen");
    });
  });
});
