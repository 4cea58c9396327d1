import { expect, test } from "vitest";
import { Line } from "../../../../src/markdown/parse/line.ts";

test("measures a tab up to the next tab stop", () => {
  expect(new Line("  \t a")).toMatchObject({ indent: 5, text: "a" });
});

test("turns the remainder of a split tab into spaces", () => {
  const line = new Line(">\ta");
  line.skipMarker(1);
  line.skipIndent(1);
  expect(line).toMatchObject({ column: 2, indent: 2, rest: "  a" });
});

test("skips no more than the indent", () => {
  const line = new Line(" a");
  line.skipIndent(4);
  expect(line).toMatchObject({ column: 1, rest: "a" });
});
