import { beforeEach, expect, test, vi } from "vitest";
import { hasPendingLines, highlightChunks } from "../../../../src/markdown/plugins/highlight-chunks.ts";

const budget = vi.hoisted(() => ({ hasTime: true }));
vi.mock("../../../../src/markdown/plugins/time-budget.ts", () => ({ hasTimeLeft: () => budget.hasTime }));

beforeEach(() => {
  budget.hasTime = true;
});

const highlightLine = (text) => ({ text, tokens: [] });

test("highlights only new and changed lines", () => {
  const cache = [];
  const [firstChunk] = highlightChunks(cache, ["a\n", "b\nc"], highlightLine);
  const spy = vi.fn(highlightLine);
  const chunks = highlightChunks(cache, ["a\n", "b\ncd\ne"], spy);
  expect(spy.mock.calls.map(([text]) => text)).toEqual(["cd", "e"]);
  expect(chunks[0]).toBe(firstChunk);
  expect(hasPendingLines(chunks)).toBe(false);
});

test("highlights only the line that grew once the time is up", () => {
  const cache = [];
  highlightChunks(cache, ["a"], highlightLine);
  budget.hasTime = false;
  const chunks = highlightChunks(cache, ["ab\nc"], highlightLine);
  expect(chunks[0].lines).toMatchObject([{ text: "ab" }]);
  expect(hasPendingLines(chunks)).toBe(true);
});

test("keeps a line's earlier colours while the grammar is compiled", () => {
  const cache = [];
  highlightChunks(cache, ["a"], highlightLine);
  expect(highlightChunks(cache, ["ab"], () => undefined)).toMatchObject([{ lines: [], partialLine: { text: "a" } }]);
});

test("leaves chunks after the 250th plain", () => {
  const chunks = highlightChunks([], Array(251).fill("a\n"), highlightLine);
  expect(chunks[250].lines).toEqual([]);
  expect(hasPendingLines(chunks)).toBe(false);
});
