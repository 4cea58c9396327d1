// Runs the built server in Bun, Deno and workerd, with a client in Node.
import { build } from "esbuild";
import { Miniflare } from "miniflare";
import { createChat, serverStorage } from "octet-chat";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { callsOf, lastOf, textIn } from "../support/chats.ts";
import { run } from "../support/commands.ts";
import { startProgram } from "../support/processes.ts";
import { freePort, listen } from "../support/sockets.ts";
import { testStreamStore } from "../support/store-conformance.ts";
import { chunk, says, sleep, sse } from "../support/streams.ts";

test.each([
  ["bun", ["--no-install"]],
  ["deno", ["run", "--no-config", "--node-modules-dir=manual", "--allow-read=node_modules", "--allow-net=127.0.0.1"]],
])("the built package streams, runs an approved tool and stops in %s", async (name, flags) => {
  const replies = [
    sse(chunk({ tool_calls: [{ index: 0, id: "c", function: { name: "pay", arguments: "{}" } }] }), "[DONE]"),
    sse(chunk({ content: "é😀" })),
  ];
  let closedConnections = 0;
  const provider = await listen((_, response) =>
    response.on("close", () => closedConnections++).write(replies.shift()),
  );
  const port = await freePort();
  const program = await startProgram(
    `test/runtimes/node_modules/.bin/${name}`,
    [...flags, "test/runtimes/serve.js", `${port}`, provider],
    port,
  );
  onTestFinished(() => program.stop());
  const chat = createChat({ url: program.url, resume: true });
  await chat.sendMessage("Q");
  void chat.approveTool("c", true);
  await expect.poll(() => textIn(lastOf(chat))).toBe("é😀");
  expect(callsOf(lastOf(chat))[0].result).toBe("Paid");
  await chat.stop();
  await expect.poll(() => closedConnections).toBe(2);
});

test("in Bun, an answer survives 13 s of silence", async () => {
  const provider = await listen(async (_, response) => {
    response.write(sse(chunk({ content: "Before" })));
    // This wait is real, because it has to exceed the idle timeout of Bun's own process.
    await sleep(13_000);
    response.end(says(" and after"));
  });
  const port = await freePort();
  const program = await startProgram(
    "test/runtimes/node_modules/.bin/bun",
    ["--no-install", "test/runtimes/serve.js", `${port}`, provider],
    port,
  );
  onTestFinished(() => program.stop());
  const chat = createChat({ url: program.url });
  await chat.sendMessage("Q");
  expect(lastOf(chat).status).toBe("done");
  expect(textIn(lastOf(chat))).toBe("Before and after");
});

test("the store on bun:sqlite passes the conformance checks", async () => {
  await run(".", "test/runtimes/node_modules/.bin/bun", "--no-install", "test/runtimes/bun-sqlite.js");
});

describe("in workerd", () => {
  let worker, origin;
  beforeAll(async () => {
    const { outputFiles } = await build({
      entryPoints: ["test/runtimes/worker.js"],
      bundle: true,
      format: "esm",
      write: false,
      alias: { "octet-chat": "./dist/entries" },
    });
    worker = new Miniflare({
      script: outputFiles[0].text,
      modules: true,
      cf: false,
      host: "127.0.0.1",
      compatibilityDate: "2026-04-01",
      d1Databases: ["DB"],
      kvNamespaces: ["CACHE"],
      durableObjects: { STREAMS: { className: "DurableStream", useSQLite: true } },
    });
    origin = (await worker.ready).origin;
  });
  afterAll(() => worker.dispose());

  /** Calls a method of the stream store inside the Worker. Bytes travel as arrays of numbers. */
  const createRemoteMethod =
    (method) =>
    async (...args) => {
      const body = JSON.stringify([method, ...args.map((value) => (value instanceof Uint8Array ? [...value] : value))]);
      const result = await (await fetch(`${origin}/store`, { method: "POST", body })).json();
      return result?.bytes ? { ...result, bytes: Uint8Array.from(result.bytes) } : result;
    };
  testStreamStore(() =>
    Object.fromEntries(["create", "append", "read", "stop"].map((method) => [method, createRemoteMethod(method)])),
  );

  test("the store on D1 passes the conformance checks", async () => {
    const response = await fetch(`${origin}/d1`);
    expect(await response.text()).toBe("Passed");
  });

  test("a stopped answer is stored in D1 as stopped", async () => {
    const storage = serverStorage({ url: `${origin}/history` });
    const chat = createChat({ url: `${origin}/history`, storage });
    void chat.sendMessage("Q");
    await expect.poll(() => textIn(lastOf(chat))).toContain("word");
    await chat.stop();
    const loadAnswer = async () => (await storage.load("default")).messages[1].message;
    await expect.poll(loadAnswer).toMatchObject({ status: "stopped" });
    expect(textIn(await loadAnswer())).toContain(textIn(lastOf(chat)));
  });

  test("an answer from the AI binding is cached in KV", async () => {
    const chats = [1, 2].map(() => createChat({ url: `${origin}/cached` }));
    for (const chat of chats) await chat.sendMessage("Q");
    expect(textIn(lastOf(chats[0]))).toMatch(/^@cf\/test \d+$/);
    expect(lastOf(chats[1])).toMatchObject({ parts: lastOf(chats[0]).parts, usage: { cost: 0 } });
  });

  test("charges the budget and calls onFinish after a stop without resume", async () => {
    const chat = createChat({ url: `${origin}/charged` });
    void chat.sendMessage("Q");
    await expect.poll(() => textIn(lastOf(chat))).toContain("word");
    await chat.stop();
    const cache = await worker.getKVNamespace("CACHE");
    await expect.poll(() => cache.get("last status")).toBe("stopped");
    await expect.poll(async () => Number(await cache.get("charge"))).toBeGreaterThan(0);
    await cache.delete("last status");
  });

  test("resumes an answer from its Durable Object, and can then stop it", async () => {
    const firstConnection = new AbortController();
    const chat = createChat({
      url: origin,
      resume: true,
      fetch: (url, init) => fetch(url, init.method === "POST" ? { ...init, signal: firstConnection.signal } : init),
    });
    // The mock model reads the question as the number of words to send.
    void chat.sendMessage("5000");
    await expect.poll(() => textIn(lastOf(chat))).toContain("é");
    firstConnection.abort();
    await expect.poll(() => textIn(lastOf(chat))).toMatch(/^@cf\/test \d+( é){80,}$/);
    await chat.stop();
    const cache = await worker.getKVNamespace("CACHE");
    await expect.poll(() => cache.get("last status")).toBe("stopped");
  });
});
