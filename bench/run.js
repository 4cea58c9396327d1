// Runs the benchmarks that docs/performance.md describes, and saves their results.
// Usage: npm run bench -- [benchmark…] [--rounds 3] [--workloads prose,table] [--contenders octet,tanstack]
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { measureHeap } from "./browser/heap.js";
import { measureOpening } from "./browser/opening.js";
import { measureRace } from "./browser/race.js";
import { drawChart } from "./chart.js";
import { measureCodec } from "./node/codec.js";
import { history } from "./node/history.js";
import { measureKilledServer } from "./node/killed.js";
import { measureLoad } from "./node/load.js";
import { measureRelay } from "./node/relay.js";
import { measureRequests } from "./node/requests.js";
import { measureSizes } from "./node/sizes.js";
import { measureWireBytes } from "./node/wire-bytes.js";

const BENCHMARKS = {
  sizes: measureSizes,
  wire: measureWireBytes,
  codec: measureCodec,
  relay: measureRelay,
  requests: measureRequests,
  history,
  killed: measureKilledServer,
  heap: measureHeap,
  opening: measureOpening,
  race: measureRace,
  load: measureLoad,
};
const LOGS_OWN_RESULTS = new Set(["race", "load"]);

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string" }, workloads: { type: "string" }, contenders: { type: "string" } },
});
const options = {
  rounds: Number(flags.rounds ?? 3),
  workloads: flags.workloads?.split(","),
  contenders: flags.contenders?.split(","),
};
// A run with flags is partial, so it must not replace the saved results.
const shouldSave = Object.keys(flags).length === 0;
const machine = `${cpus().length} × ${cpus()[0].model}, Node ${process.version}`;

for (const name of positionals.length ? positionals : Object.keys(BENCHMARKS)) {
  if (!Object.hasOwn(BENCHMARKS, name)) {
    throw new Error(`There is no benchmark "${name}". Choose from: ${Object.keys(BENCHMARKS).join(", ")}.`);
  }
  const figures = await BENCHMARKS[name](options);
  if (!LOGS_OWN_RESULTS.has(name))
    console.log(name, figures ?? "skipped: set RECORDINGS to a folder of recorded streams");
  if (!figures || !shouldSave) continue;
  writeFileSync(`bench/results/${name}.json`, `${JSON.stringify({ machine, figures }, null, 1)}\n`);
  if (name === "race") writeFileSync("docs/performance.svg", drawChart(figures.results));
}
