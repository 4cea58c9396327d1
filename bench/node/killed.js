import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { createChat, serverStorage } from "../../dist/entries/index.js";
import { startPostgres } from "../../scripts/postgres.js";
import { startRedis } from "./load.js";

const ANSWERS = 100;

/** What is stored of 100 answers on two processes, of which one is killed half way. Its readers go on to the other. */
export async function killed() {
  const [postgres, redis] = [await startPostgres(), await startRedis()];
  const children = [1, 2].map(() => fork(new URL("killed-server.js", import.meta.url), [postgres.url, redis.url]));
  const urls = await Promise.all(
    children.map(async (child) => `http://127.0.0.1:${(await once(child, "message"))[0]}`),
  );
  const storage = serverStorage({ url: urls[1] });
  const rested = Array.from({ length: ANSWERS }, async (_, n) => {
    await sleep(n * 10);
    const chat = createChat({
      url: urls[0],
      id: `${n}`,
      storage,
      resume: true,
      fetch: (_, init) => fetch(urls[n % 2], init),
    });
    await chat.sendMessage(`Q${n}`);
  });
  await sleep(5000);
  const killedAt = Date.now();
  children[0].kill("SIGKILL");
  urls[0] = urls[1];
  await Promise.all(rested);
  await sleep(1000);

  const chats = await Promise.all(
    rested.map(async (_, n) => (await storage.load(`${n}`)).messages.map(({ message }) => message)),
  );
  const cut = chats.filter(([, answer]) => answer.error?.code === "truncated");
  children[1].kill();
  redis.child.kill();
  postgres.stop();
  return {
    questions: chats.filter(([question], n) => question.parts[0].text === `Q${n}`).length,
    done: chats.filter(([, answer]) => answer.status === "done").length,
    markedAsCut: cut.length,
    mostLostMs: Math.max(...cut.map(([, answer]) => killedAt - Number(answer.parts[0].text.slice(-14)))),
  };
}
