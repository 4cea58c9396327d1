// npm run bench -- [part…] [--rounds 3] [--workloads prose,table] [--contenders octet,tanstack]
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { heap } from "./browser/heap.js";
import { opening } from "./browser/opening.js";
import { race } from "./browser/race.js";
import { drawChart } from "./chart.js";
import { codec } from "./node/codec.js";
import { history } from "./node/history.js";
import { killed } from "./node/killed.js";
import { load } from "./node/load.js";
import { relay } from "./node/relay.js";
import { requests } from "./node/requests.js";
import { sizes } from "./node/sizes.js";
import { wireBytes } from "./node/wire-bytes.js";

const PARTS = { sizes, wire: wireBytes, codec, relay, requests, history, killed, heap, opening, race, load };
const text = { type: "string" };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: text, workloads: text, contenders: text },
});
const options = {
  rounds: Number(values.rounds ?? 3),
  workloads: values.workloads?.split(","),
  contenders: values.contenders?.split(","),
};
const machine = `${cpus().length} × ${cpus()[0].model}, Node ${process.version}`;

for (const name of positionals.length ? positionals : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, name))
    throw new Error(`There is no part "${name}". Choose from: ${Object.keys(PARTS).join(", ")}.`);
  const figures = await PARTS[name](options);
  if (name !== "race" && name !== "load")
    console.log(name, figures ?? "skipped: set RECORDINGS to a folder of recorded streams");
  // Only a whole run replaces the kept figures.
  if (!figures || Object.keys(values).length) continue;
  writeFileSync(`bench/results/${name}.json`, `${JSON.stringify({ machine, figures }, null, 1)}\n`);
  if (name === "race") writeFileSync("docs/performance.svg", drawChart(figures.results));
}
