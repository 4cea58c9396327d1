import { describe, test } from "vitest";

/** A suite that needs something from the machine. Where that is absent, it says so and is skipped, or fails under CI. */
export function describeWith(what: string, present: unknown, suite: () => void) {
  if (present) return describe(`with ${what}`, suite);
  if (process.env.CI) {
    return test(`needs ${what}`, () => {
      throw new Error(`${what} is missing, and CI may not skip its tests.`);
    });
  }
  process.stderr.write(`Skipped: these tests need ${what}.\n`);
  return test.skip(`skipped: needs ${what}`, () => {});
}
