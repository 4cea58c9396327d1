import { expect, test } from "vitest";
import { applyPatch } from "../../../../src/integrations/ag-ui/patch.ts";

const DOCUMENT = Object.freeze({ list: Object.freeze([1, 2]), name: "a" });

test.each([
  [
    { op: "add", path: "/list/1", value: 9 },
    { list: [1, 9, 2], name: "a" },
  ],
  [
    { op: "add", path: "/list/-", value: 9 },
    { list: [1, 2, 9], name: "a" },
  ],
  [
    { op: "add", path: "/a~1b~01", value: 9 },
    { list: [1, 2], name: "a", "a/b~1": 9 },
  ],
  [
    { op: "replace", path: "/list/0", value: 9 },
    { list: [9, 2], name: "a" },
  ],
  [{ op: "replace", path: "", value: 9 }, 9],
  [{ op: "remove", path: "/name" }, { list: [1, 2] }],
  [
    { op: "move", from: "/list/0", path: "/list/1" },
    { list: [2, 1], name: "a" },
  ],
  [
    { op: "copy", from: "/list", path: "/name" },
    { list: [1, 2], name: [1, 2] },
  ],
  [
    { op: "test", path: "/list", value: [1, 2] },
    { list: [1, 2], name: "a" },
  ],
])("applies %j", (operation, expected) => {
  expect(applyPatch(DOCUMENT, [operation])).toStrictEqual(expected);
});

test.each([
  { op: "add", path: "/list/3", value: 9 },
  { op: "add", path: "/missing/child", value: 9 },
  { op: "add", path: "/__proto__", value: {} },
  { op: "replace", path: "/list/length", value: 0 },
  { op: "remove", path: "/toString" },
  { op: "test", path: "/list", value: { 0: 1, 1: 2 } },
  { op: "merge", path: "/list" },
])("ignores the whole patch if it contains %j", (operation) => {
  expect(applyPatch(DOCUMENT, [{ op: "remove", path: "/name" }, operation])).toBe(DOCUMENT);
});

test("shares the parts of the document that it does not change", () => {
  expect(applyPatch(DOCUMENT, [{ op: "remove", path: "/name" }]).list).toBe(DOCUMENT.list);
});
