// Plays random sessions of users, tabs, servers and faults through the public API, and checks these invariants:
//
//  1. Each sent message is stored once, or is visibly rejected.
//  2. Repeating any request changes nothing.
//  3. Every parent and the leaf exist.
//  4. An answered question is never unqueued.
//  5. An answer has one writer, and no tool runs twice.
//  6. The model gets the branch that the user saw.
//  7. After recovery, all tabs and a full load agree, and the queue is empty, paused or waiting for the user.
//  8. A deleted chat stays deleted.
//  9. No data crosses users.
// 10. What a rating or a poll reads does not grow with the chat. This one is in growth.test.ts.
//
// These environment variables control it:
//
//   RUNS=10000   The number of sessions, which the storages share equally.
//   SEED=7       Plays other sessions.
//   CHECK="6."   Fails only on the checks whose name contains this.
//   SURVEY=1     Counts the failures of each check, and does not stop at the first or shrink it.
//   REPLAY='…'   Plays the one session that a failure printed.
//   DEBUG=1      With REPLAY, prints every request, write, snapshot and call of the model.
import fc from "fast-check";
import { expect, test } from "vitest";
import { ACTION_WEIGHTS } from "./actions.ts";
import { playSession } from "./session.ts";
import { STORAGES } from "./simulation/world.ts";

const { RUNS = "300", SEED = "12", CHECK = "", SURVEY, REPLAY, DEBUG } = process.env;
const numRuns = Math.ceil(Number(RUNS) / STORAGES.length);
/** Each storage gets sessions of its own. */
const getSeed = (storage) => Number(SEED) * STORAGES.length + STORAGES.indexOf(storage);
const timeout = 120_000 + numRuns * 1000;

const actions = Object.entries(ACTION_WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));
const step = fc.tuple(
  fc.noBias(fc.constantFrom(...actions)),
  fc.noBias(fc.nat(23)),
  fc.noBias(fc.constantFrom(3000, 1, 20, 50, 100, 150, 250, 1000, 12_000)),
);

function createSessions(storage) {
  const settings = {
    storage: fc.constant(storage),
    seed: fc.noShrink(fc.nat(999_999)),
    resume: fc.boolean(),
    named: fc.boolean(),
    serverSkewMs: fc.constantFrom(0, 30_000, -30_000),
    browserSkewMs: fc.constantFrom(0, 3_600_000, -40_000),
  };
  return fc.tuple(fc.record(settings), fc.array(step, { maxLength: 25, size: "max" }));
}

/** Stops at the first session that fails, shrinks it, and reports its steps. */
async function expectSessionsToPass(storage) {
  // Shrinking keeps to the check that failed first, so that it does not drift to another fault.
  let failedCheck;
  const property = fc.asyncProperty(createSessions(storage), async (session) => {
    const failures = await playSession(...session);
    failedCheck ??= [...failures.keys()].find((name) => name.includes(CHECK));
    return !failures.has(failedCheck);
  });
  const { failed, counterexample, numRuns: runCount } = await fc.check(property, { seed: getSeed(storage), numRuns });
  if (!failed) return;

  const [session] = counterexample;
  const failures = await playSession(...session);
  const lines = [
    `"${failedCheck}" failed in session ${runCount}: ${failures.get(failedCheck)}`,
    ...session[1].map(([action, choice, waitMs]) => `  ${action} ${choice}, then ${waitMs} ms`),
    `DEBUG=1 REPLAY='${JSON.stringify(session)}' npx vitest run --project node model/sessions`,
  ];
  expect.fail(lines.join("\n"));
}

async function countFailures(storage) {
  const counts = {};
  for (const session of fc.sample(createSessions(storage), { seed: getSeed(storage), numRuns })) {
    const failures = await playSession(...session);
    for (const name of failures.keys()) counts[name] = (counts[name] ?? 0) + 1;
  }
  return counts;
}

if (REPLAY) {
  test("the replayed session keeps every invariant", async () => {
    const [settings, steps] = JSON.parse(REPLAY);
    expect(await playSession(settings, steps, !!DEBUG)).toEqual(new Map());
  });
} else if (SURVEY) {
  test.each(STORAGES)("no check fails with %s", { timeout }, async (storage) => {
    expect(await countFailures(storage)).toEqual({});
  });
} else {
  test.each(STORAGES)("random sessions keep every invariant with %s", { timeout }, async (storage) => {
    await expectSessionsToPass(storage);
  });
}
