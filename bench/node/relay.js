import { fork } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile } from "../statistics.js";

const STREAMS = 60;
const WARM_UP_MS = 8000;
const TURN_MS = 1000;
const BODY = JSON.stringify({ messages: [{ role: "user", content: "Hi" }] });
const REQUEST = `POST / HTTP/1.1\r\nhost: localhost\r\naccept: application/octet-stream; v=2\r\ncontent-length: ${BODY.length}\r\n\r\n${BODY}`;

async function start(file, args, execArgv = []) {
  const child = fork(new URL(file, import.meta.url), args, { execArgv });
  const [port] = await once(child, "message");
  return { child, port, ask: async (question) => (child.send(question), (await once(child, "message"))[0]) };
}

async function startContender(kind) {
  const provider = await start("relay-provider.js", []);
  const profile = process.env.PROFILE
    ? ["--cpu-prof", `--cpu-prof-name=${process.env.PROFILE}-${kind}.cpuprofile`]
    : [];
  const server = await start("relay-server.js", [kind, `http://127.0.0.1:${provider.port}`], profile);
  let reads = 0;
  for (let count = 0; count < STREAMS; count++) {
    connect(server.port, "127.0.0.1")
      .on("data", () => reads++)
      .on("error", () => {})
      .write(REQUEST);
    await sleep(7);
  }

  async function sample(state) {
    const [{ user, system }, deltas] = await Promise.all([server.ask("cpu"), provider.ask(state)]);
    return { cpu: user + system, deltas, reads };
  }

  return {
    async run(ms) {
      const before = await sample("send");
      const after = await sleep(ms).then(() => sample("rest"));
      const deltas = after.deltas - before.deltas;
      return { microseconds: (after.cpu - before.cpu) / deltas, readsPerDelta: (after.reads - before.reads) / deltas };
    },
    async stop() {
      server.child.send("exit");
      await once(server.child, "exit");
      provider.child.kill();
    },
  };
}

/** CPU for each delta between two sockets. A reader's reads for each delta show that none is held back. */
export async function relay({ rounds }) {
  const [bare, octet] = [await startContender("bare"), await startContender("octet")];
  await Promise.all([bare.run(WARM_UP_MS), octet.run(WARM_UP_MS)]);
  // Short turns, since the speed of a shared machine drifts.
  const turns = [];
  while (turns.length < rounds * 7) turns.push({ bare: await bare.run(TURN_MS), octet: await octet.run(TURN_MS) });
  await Promise.all([bare.stop(), octet.stop()]);
  const median = (pick) => +percentile(turns.map(pick), 0.5).toFixed(2);
  return {
    bareMicroseconds: median((turn) => turn.bare.microseconds),
    microseconds: median((turn) => turn.octet.microseconds),
    ratio: median((turn) => turn.octet.microseconds / turn.bare.microseconds),
    readsPerDelta: median((turn) => turn.octet.readsPerDelta),
  };
}
