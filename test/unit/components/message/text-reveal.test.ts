import { expect, test } from "vitest";
import { findGraphemeEnd, TextReveal } from "../../../../src/components/message/text-reveal.ts";

const NORMAL_GAP_MS = 93;

test("shows text at once while it arrives steadily", () => {
  const reveal = new TextReveal();
  expect(reveal.getVisibleLength(10, NORMAL_GAP_MS, 1000)).toBe(10);
  expect(reveal.getVisibleLength(110, NORMAL_GAP_MS, 1033)).toBe(110);
});

test("starts a burst at once, and finishes it within 240 ms", () => {
  const reveal = new TextReveal();
  expect(reveal.getVisibleLength(273, NORMAL_GAP_MS, 1000)).toBe(33);
  expect(reveal.getVisibleLength(273, NORMAL_GAP_MS, 1100)).toBe(133);
  expect(reveal.getVisibleLength(273, NORMAL_GAP_MS, 1240)).toBe(273);
});

test("spreads a burst over no more time than it took to arrive", () => {
  const reveal = new TextReveal();
  reveal.getVisibleLength(10, NORMAL_GAP_MS, 1000);
  expect(reveal.getVisibleLength(143, NORMAL_GAP_MS, 1100)).toBe(43);
  expect(reveal.getVisibleLength(143, NORMAL_GAP_MS, 1200)).toBe(143);
});

test("does not hide text again after showAll", () => {
  const reveal = new TextReveal();
  reveal.getVisibleLength(500, NORMAL_GAP_MS, 1000);
  reveal.showAll(500);
  expect(reveal.getVisibleLength(500, NORMAL_GAP_MS, 1001)).toBe(500);
});

test("shows a text that has become shorter in full", () => {
  const reveal = new TextReveal();
  reveal.getVisibleLength(500, NORMAL_GAP_MS, 1000);
  expect(reveal.getVisibleLength(300, NORMAL_GAP_MS, 1001)).toBe(300);
});

test.each([
  ["plain text", "abc", 1, 1],
  ["a combining accent", "e\u0301x", 1, 2],
  ["a joined emoji", "👩‍👩‍👧‍👦x", 1, 11],
])("findGraphemeEnd does not split %s", (_, text, index, expected) => {
  expect(findGraphemeEnd(text, index)).toBe(expected);
});
