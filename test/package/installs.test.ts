// Installs the packed package the way a user would, and runs it and the example apps.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { postgresChats } from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { describeWithChromium, expectRows, send, untilStatus } from "../support/chromium.ts";
import { install, pack, run, userEnv } from "../support/commands.ts";
import { describeWith } from "../support/needs.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";
import { startProgram } from "../support/processes.ts";
import { freePort, listen } from "../support/sockets.ts";
import { chunk, says, sse } from "../support/streams.ts";

vi.setConfig({ testTimeout: 600_000 });

const folder = mkdtempSync(join(tmpdir(), "octet-installs-"));
let tarball;

beforeAll(async () => {
  tarball = await pack(folder);
});
afterAll(() => rmSync(folder, { recursive: true }));

/** A script that serves a route, sends it one message and prints the answer. */
const SMOKE_TEST = `
import { createServer } from "node:http";
import { createChat } from "octet-chat";
import { toNodeHandler } from "octet-chat/node";
import { createAIStreamServer, scriptedModel } from "octet-chat/server";
import "octet-chat/redis";
import "octet-chat/mcp";
import "octet-chat/cloudflare";
const route = createAIStreamServer(scriptedModel("Hello", { format: "sse" }));
const server = createServer(toNodeHandler(route)).listen(0, "127.0.0.1", async () => {
  const chat = createChat({ url: "http://127.0.0.1:" + server.address().port });
  await chat.sendMessage("Hi");
  console.log(chat.getSnapshot().messages[1].parts[0].text);
  process.exit();
});`;

async function expectWorkingInstall(name, source) {
  const app = join(folder, name);
  mkdirSync(app);
  writeFileSync(`${app}/package.json`, '{ "type": "module" }');
  await install(app, source);
  expect(await run(app, process.execPath, "--input-type=module", "-e", SMOKE_TEST)).toBe("Hello\n");
  const isInstalled = (path) => existsSync(`${app}/node_modules/${path}`);
  expect(["react", "msw", "shiki", "katex"].filter(isInstalled)).toEqual([]);
  expect(isInstalled("octet-chat/dist/styles.css")).toBe(true);
  expect(isInstalled("octet-chat/llms.txt")).toBe(true);
}

test("runs a chat when installed from the tarball, with no peer dependencies", () =>
  expectWorkingInstall("tarball", tarball));

describeWith("a git checkout", existsSync(".git"), () => {
  test("runs a chat when installed from a git URL", () => expectWorkingInstall("git", `git+file://${resolve(".")}`));
});

test("publint and attw pass", async () => {
  expect(await run(".", "node_modules/.bin/publint", "run", tarball, "--strict")).toContain("All good");
  await run(".", "node_modules/.bin/attw", tarball, "--profile", "esm-only", "--exclude-entrypoints", "styles.css");
});

describeWithChromium((newContext) => {
  async function startExample(name, command, provider, extraEnv = {}) {
    const app = join(folder, "examples", name);
    cpSync(`examples/${name}`, app, {
      recursive: true,
      filter: (path) => !/node_modules|\.next|dist|package-lock/.test(path),
    });
    await install(app);
    await run(app, "npm", "run", "build");
    const port = await freePort();
    const env = userEnv({ PORT: port, OPENAI_API_KEY: "k", OPENAI_BASE_URL: await listen(provider), ...extraEnv });
    const program = await startProgram(process.execPath, command, port, { cwd: app, env });
    onTestFinished(() => program.stop());
    const page = await (await newContext()).newPage();
    await page.goto(program.url, { waitUntil: "networkidle" });
    return { app, page };
  }

  describeWithPostgres(() => {
    test("the Next.js example stores chats in Postgres, renders on the server and hydrates without warnings", async () => {
      const postgres = await startPostgres();
      onTestFinished(postgres.stop);
      const { page } = await startExample(
        "next",
        ["node_modules/next/dist/bin/next", "start", "-H", "127.0.0.1"],
        (_, response) => response.end(says("Hello")),
        { DATABASE_URL: postgres.url },
      );
      await send(page, "Hi");
      await untilStatus(page, "done");
      await page.reload();
      await expectRows(page, "Hi", "Hello");
      const client = new pg.Pool({ connectionString: postgres.url });
      const storedChats = await postgresChats(client)
        .list("me")
        .finally(() => client.end());
      expect(storedChats).toMatchObject([{ title: "Hi" }]);

      const html = await (await page.goto(`${page.url()}rendered`, { waitUntil: "networkidle" })).text();
      expect(html).toContain("<strong>server</strong>");
      await send(page, "Hi");
      await expectRows(page, "Where was this rendered?", "On the server.", "Hi", "Hello");
    });
  });

  test("the Vite example runs on React 18, and its Worker resumes after a reload", async () => {
    let upstream;
    const { app, page } = await startExample("vite-worker", ["serve.js"], (_, response) => {
      upstream = response;
      response.write(sse(chunk({ content: "Half" })));
    });
    await send(page, "Hi");
    await expectRows(page, "Hi", "Half");
    await page.reload();
    upstream.end(says(" **done**"));
    await expectRows(page, "Hi", "Half done");

    // Also render the components with React 18's development build, which has warnings that the production build lacks.
    writeFileSync(`${app}/render.js`, readFileSync("test/package/react-18.js"));
    const report = JSON.parse(await run(app, process.execPath, "render.js"));
    expect(report).toEqual({ reactMajor: "18", hasMarkdown: true, warnings: 0 });
  });
});
