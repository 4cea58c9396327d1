import { expect, test } from "vitest";
import { applyLeaseExpiry, getLeaseStates } from "../../../../src/server/history/leases.ts";

const METADATA = {
  leases: [
    { answerId: "a", holder: "server", expiresAt: 1000 },
    { answerId: "b", holder: "browser", expiresAt: 1000 },
  ],
};

test.each([
  [999, { a: "active", b: "active" }],
  [1000, { a: "expired" }],
  [300_999, { a: "expired" }],
  [301_000, {}],
])("at %i ms, a page is told of %j", (now, expected) => {
  expect(Object.fromEntries(getLeaseStates(METADATA, now))).toEqual(expected);
});

test("an answer reads as failed once its lease expires, and its approval cannot be used again", () => {
  const parts = [{ type: "tool-call", state: "running", token: "t" }];
  const node = { message: { id: "a", status: "streaming", parts }, revision: 3 };
  expect(applyLeaseExpiry(node, METADATA, 999)).toBe(node);
  expect(applyLeaseExpiry(node, METADATA, 1000)).toMatchObject({
    revision: 4,
    message: { status: "error", parts: [{ state: "error", mayHaveRun: true, token: undefined }] },
  });
});
