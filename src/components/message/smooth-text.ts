import { useEffect, useReducer, useState } from "react";
import { findGraphemeEnd, FRAME_MS, TextReveal } from "./text-reveal.ts";

const DEFAULT_THROTTLE_MS = 33;
// Steady updates come once per `throttleMs`. This much more is still jitter, and not a pause in the stream.
const JITTER_MS = 60;

function canAnimate(): boolean {
  if (!Intl.Segmenter) return false;
  return Boolean(globalThis.matchMedia?.("(prefers-reduced-motion: no-preference)").matches);
}

/**
 * Returns the part of a streaming text to show now, so that text that arrives in bursts appears evenly. It returns all
 * the text while `enabled` is false or the tab is hidden, and always if `enabled` was false on the first render.
 */
export function useSmoothText(text: string, enabled: boolean, throttleMs: number = DEFAULT_THROTTLE_MS): string {
  const [, forceRender] = useReducer((count: number) => count + 1, 0);
  const [reveal] = useState(() => (enabled && canAnimate() ? new TextReveal() : undefined));

  if (reveal && (!enabled || document.hidden)) reveal.showAll(text.length);
  const visibleLength = reveal?.getVisibleLength(text.length, throttleMs + JITTER_MS) ?? text.length;
  const isBehind = visibleLength < text.length;

  useEffect(() => {
    if (!isBehind) return undefined;
    const timer = setTimeout(forceRender, FRAME_MS);
    return () => clearTimeout(timer);
  });
  return isBehind ? text.slice(0, findGraphemeEnd(text, visibleLength)) : text;
}
