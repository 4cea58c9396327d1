import { expect, test } from "vitest";
import { computePositions } from "../../../../src/server/history/records.ts";

function place(rows) {
  const headers = new Map(
    rows.map(([id, parentId, role = "user", tokens = 1]) => [id, { id, parentId, role, tokens }]),
  );
  const placed = computePositions(headers.keys(), (id) => headers.get(id));
  return (id) => placed.get(id).position;
}

test("a position adds up what is above it, with system messages apart and empty questions as no turn", () => {
  const getPosition = place([
    ["last", "a"],
    ["a", "empty", "assistant", 20],
    ["empty", "q", "user", 0],
    ["q", "s", "user", 10],
    ["s", null, "system", 5],
  ]);
  expect(getPosition("last")).toEqual({
    depth: 4,
    tokensBefore: 30,
    systemTokensBefore: 5,
    turnsBefore: 1,
    systemId: "s",
  });
});

test("a message whose parent is missing counts as a first message", () => {
  expect(place([["orphan", "gone"]])("orphan").depth).toBe(0);
});

test("a cycle is broken", () => {
  const getPosition = place([
    ["a", "b"],
    ["b", "a"],
  ]);
  expect(getPosition("b").depth).toBe(0);
  expect(getPosition("a").depth).toBe(1);
});
