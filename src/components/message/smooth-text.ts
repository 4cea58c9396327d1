import { useEffect, useReducer, useState } from "react";

const LONGEST_LAG_MS = 240;
const FRAME_MS = 33;
// A few words are no burst, however long they took to come.
const FEW_CHARACTERS = 24;

/** Returns a function from the text so far to how much of it should show now. */
function createReveal(): (text: string, usualGapMs: number, showsAll: boolean) => number {
  /** Each length that must show by its time. */
  let dues: [length: number, at: number][] = [];
  let [length, grewBy, grewAt] = [0, 0, 0];
  let [shown, shownAt] = [0, 0];
  return (text, usualGapMs, showsAll) => {
    const now = performance.now();
    // What has shown is never taken back.
    if (showsAll || text.length < length) [dues, length, shown] = [[], text.length, text.length];
    if (text.length > length) {
      const [added, gap] = [text.length - length, grewAt ? now - grewAt : Infinity];
      const isBurst = gap > usualGapMs ? added > FEW_CHARACTERS : added > 10 * Math.max(grewBy, FEW_CHARACTERS);
      // A burst is spread over the time that it took to come, and begins at once.
      if (!dues.length) shownAt = now - FRAME_MS;
      dues.push([
        text.length,
        Math.max(
          dues.at(-1)?.[1] ?? 0,
          now + (isBurst ? Math.min(gap > usualGapMs ? gap : Infinity, LONGEST_LAG_MS) : 0),
        ),
      ]);
      [length, grewBy, grewAt] = [text.length, added, now];
    }
    const from = shown;
    for (const [to, at] of dues)
      shown = Math.max(shown, at <= now ? to : from + ((to - from) * (now - shownAt)) / (at - shownAt));
    shownAt = now;
    dues = dues.filter(([to]) => to > shown);
    return Math.ceil(shown);
  };
}

let characters: Intl.Segmenter | undefined;

/** The end of the character, as a reader counts them, in which `at` lies. */
function wholeCharacters(text: string, at: number): number {
  // The segmenter takes a frame to start, and nothing joins these.
  if (!/[^\n -\u02ff]/.test(text.slice(at - 1, at + 1))) return at;
  const from = Math.max(0, at - 64);
  const found = (characters ??= new Intl.Segmenter()).segment(text.slice(from, at + 64)).containing(at - from - 1);
  return found ? from + found.index + found.segment.length : at;
}

/** Text that comes in bursts, revealed evenly. Text that comes steadily, and all text unless `isOn`, shows as it is. */
export function useSmoothText(text: string, isOn: boolean, throttleMs = 33): string {
  const [, renderAgain] = useReducer((count: number) => count + 1, 0);
  const [reveal] = useState(
    () =>
      isOn &&
      Intl.Segmenter &&
      globalThis.matchMedia?.("(prefers-reduced-motion: no-preference)").matches &&
      createReveal(),
  );
  const length = reveal ? reveal(text, throttleMs + 60, !isOn || document.hidden) : text.length;
  const isBehind = length < text.length;
  useEffect(() => {
    const timer = isBehind ? setTimeout(renderAgain, FRAME_MS) : undefined;
    return () => clearTimeout(timer);
  });
  return isBehind ? text.slice(0, wholeCharacters(text, length)) : text;
}
