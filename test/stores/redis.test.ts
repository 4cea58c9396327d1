import { createChat } from "octet-chat";
import { redisStreams } from "octet-chat/redis";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { lastOf, textIn } from "../support/chats.ts";
import { startProgram } from "../support/processes.ts";
import { describeWithRedis, startRedis } from "../support/redis.ts";
import { freePort } from "../support/sockets.ts";

const countTo = (count) => Array.from({ length: count }, (_, n) => `${n} `).join("");

describeWithRedis(() => {
  let redis, store;
  beforeAll(async () => {
    redis = await startRedis();
    store = redisStreams(redis.client);
  });
  afterAll(() => redis.stop());

  test("1,000 waiting readers share two connections", async () => {
    const keys = Array.from({ length: 1000 }, (_, index) => `many-${index}`);
    await Promise.all(keys.map((key) => store.create(key, 60_000)));
    const reads = keys.map((key) => store.read(key, 0, 120_000));
    await expect.poll(async () => (await redis.client.clientList()).length).toBe(2);
    await Promise.all(keys.map((key) => store.append(key, 0, Uint8Array.of(1), true)));
    expect((await Promise.all(reads)).filter(({ bytes }) => bytes[0] === 1)).toHaveLength(1000);
  });

  async function startServer() {
    const port = await freePort();
    const program = await startProgram(
      process.execPath,
      ["test/stores/redis-server-process.js", `${port}`, redis.url],
      port,
    );
    onTestFinished(() => program.stop());
    return program;
  }

  /** Starts an answer on one process, cuts that connection, and waits until the chat has resumed on another. */
  async function startAnswerAcrossProcesses(count) {
    const [writer, other] = await Promise.all([startServer(), startServer()]);
    const firstConnection = new AbortController();
    const chat = createChat({
      url: other.url,
      resume: true,
      body: { count },
      fetch: (url, init) =>
        init.method === "POST" ? fetch(writer.url, { ...init, signal: firstConnection.signal }) : fetch(url, init),
    });
    const finished = chat.sendMessage("Q");
    await expect.poll(() => textIn(lastOf(chat))).toContain("1 ");
    firstConnection.abort();
    await expect.poll(() => textIn(lastOf(chat))).toContain("40 ");
    return { chat, finished, writer };
  }

  test("an answer starts on one process, and resumes and stops on another", async () => {
    const { chat, writer } = await startAnswerAcrossProcesses(5000);
    await chat.stop();
    await expect.poll(() => writer.output()).toBe("finished: stopped\n");
    expect(countTo(5000).startsWith(textIn(lastOf(chat)))).toBe(true);
  });

  test("when the writing process is killed, the chat gets a `truncated` error and keeps its text", async () => {
    const { chat, finished, writer } = await startAnswerAcrossProcesses(5000);
    await writer.stop("SIGKILL");
    await finished;
    expect(lastOf(chat).error).toMatchObject({ code: "truncated", retryable: true });
    expect(textIn(lastOf(chat))).toContain(countTo(40));
  });

  test("an answer survives a restart of Redis", async () => {
    const { chat, finished } = await startAnswerAcrossProcesses(200);
    await redis.restart({ keepData: true });
    await finished;
    expect(lastOf(chat).status).toBe("done");
    expect(textIn(lastOf(chat))).toBe(countTo(200));
  });

  test("when Redis restarts without its data, the server writes the log again and calls onError", async () => {
    const { chat, finished, writer } = await startAnswerAcrossProcesses(200);
    await redis.restart({ keepData: false });
    await finished;
    expect(lastOf(chat).status).toBe("done");
    expect(textIn(lastOf(chat))).toBe(countTo(200));
    expect(writer.output()).toContain("error: ");
  });

  test.each([true, false])("a restart of Redis during 100 answers loses none (data kept: %s)", async (keepData) => {
    const { url } = await startServer();
    // Every other reader loses its first connection, and so reads through Redis.
    const disconnect = new AbortController();
    const disconnectingFetch = (to, init) =>
      fetch(to, init.method === "POST" ? { ...init, signal: disconnect.signal } : init);
    const chats = Array.from({ length: 100 }, (_, n) =>
      createChat({ url, resume: true, body: { count: 200 }, fetch: n % 2 ? fetch : disconnectingFetch }),
    );
    const finished = Promise.all(chats.map((chat) => chat.sendMessage("Q")));
    await expect.poll(() => chats.every((chat) => textIn(lastOf(chat)))).toBe(true);
    disconnect.abort();
    await redis.restart({ keepData });
    await finished;
    expect(new Set(chats.map((chat) => lastOf(chat).error?.message ?? textIn(lastOf(chat))))).toEqual(
      new Set([countTo(200)]),
    );
  });
});
