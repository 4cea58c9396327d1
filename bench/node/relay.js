import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { median, round } from "../statistics.js";
import { forkServer } from "./processes.js";

const STREAMS = 60;
const WARM_UP_MS = 8000;
const TURN_MS = 1000;
const BODY = JSON.stringify({ messages: [{ role: "user", content: "Hi" }] });
const REQUEST = `POST / HTTP/1.1\r\nhost: localhost\r\naccept: application/octet-stream; v=2\r\ncontent-length: ${BODY.length}\r\n\r\n${BODY}`;

/** Starts a provider, a server of this kind in front of it, and the clients. */
async function startContender(kind) {
  const provider = await forkServer("relay-provider.js");
  const profileFlags = process.env.PROFILE
    ? ["--cpu-prof", `--cpu-prof-name=${process.env.PROFILE}-${kind}.cpuprofile`]
    : [];
  const server = await forkServer("relay-server.js", [kind, provider.url], profileFlags);
  let reads = 0;
  for (let count = 0; count < STREAMS; count++) {
    connect(server.port, "127.0.0.1")
      .on("data", () => reads++)
      .on("error", () => {})
      .write(REQUEST);
    // The pause spreads the streams' deltas over the provider's 20 ms interval.
    await sleep(7);
  }

  async function sample(providerCommand) {
    const [{ user, system }, deltas] = await Promise.all([server.ask("cpu"), provider.ask(providerCommand)]);
    return { cpu: user + system, deltas, reads };
  }

  return {
    async run(ms) {
      const before = await sample("send");
      await sleep(ms);
      const after = await sample("pause");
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

/**
 * Measures the server's CPU per delta between two sockets, against a relay that parses nothing.
 * One client read per delta shows that no delta is buffered.
 */
export async function measureRelay({ rounds }) {
  const bare = await startContender("bare");
  const octet = await startContender("octet");
  await Promise.all([bare.run(WARM_UP_MS), octet.run(WARM_UP_MS)]);
  // The servers alternate in short turns, because the speed of a shared machine varies.
  const turns = [];
  while (turns.length < rounds * 7) turns.push({ bare: await bare.run(TURN_MS), octet: await octet.run(TURN_MS) });
  await Promise.all([bare.stop(), octet.stop()]);
  const getMedian = (select) => round(median(turns.map(select)), 2);
  return {
    bareMicroseconds: getMedian((turn) => turn.bare.microseconds),
    microseconds: getMedian((turn) => turn.octet.microseconds),
    ratio: getMedian((turn) => turn.octet.microseconds / turn.bare.microseconds),
    readsPerDelta: getMedian((turn) => turn.octet.readsPerDelta),
  };
}
