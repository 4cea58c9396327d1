import { setTimeout as sleep } from "node:timers/promises";
import { createChat, serverStorage } from "../../dist/entries/index.js";
import { startPostgres } from "../../scripts/postgres.js";
import { forkServer, startRedis } from "./processes.js";

const CHAT_COUNT = 100;

/** Each word of an answer is the time at which it was generated. */
function getLastWordTime(answer) {
  return Number(answer.parts[0].text.trim().split(" ").at(-1));
}

/** Runs 100 answers on two servers, kills one server halfway through, and reports what was stored. */
export async function measureKilledServer() {
  const postgres = await startPostgres();
  const redis = await startRedis();
  const startServer = () => forkServer("killed-server.js", [postgres.url, redis.url]);
  const [victim, survivor] = await Promise.all([startServer(), startServer()]);
  const storage = serverStorage({ url: survivor.url });
  let killedAt;

  async function runChat(index) {
    await sleep(index * 10);
    // Half of the chats use each server. After the kill, all of them reconnect to the survivor, as behind a load balancer.
    const pickServer = () => (index % 2 === 0 && !killedAt ? victim : survivor);
    const chat = createChat({
      url: victim.url,
      id: `${index}`,
      storage,
      resume: true,
      fetch: (_, init) => fetch(pickServer().url, init),
    });
    await chat.sendMessage(`Q${index}`);
  }

  async function loadChat(index) {
    const saved = await storage.load(`${index}`);
    const [question, answer] = saved.messages.map(({ message }) => message);
    return { question, answer };
  }

  const indexes = Array.from({ length: CHAT_COUNT }, (_, index) => index);
  const runningChats = indexes.map(runChat);
  await sleep(5000);
  killedAt = Date.now();
  victim.child.kill("SIGKILL");
  await Promise.all(runningChats);
  await sleep(1000);

  const chats = await Promise.all(indexes.map(loadChat));
  const truncated = chats.filter(({ answer }) => answer.error?.code === "truncated");
  survivor.child.kill();
  redis.child.kill();
  postgres.stop();
  return {
    questions: chats.filter(({ question }, index) => question.parts[0].text === `Q${index}`).length,
    done: chats.filter(({ answer }) => answer.status === "done").length,
    markedAsCut: truncated.length,
    mostLostMs: Math.max(...truncated.map(({ answer }) => killedAt - getLastWordTime(answer))),
  };
}
