import type { RefObject } from "react";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";

/** Fits a text box's height to its text. It does nothing in browsers where CSS `field-sizing` can do that. */
export function useAutoResize(ref: RefObject<HTMLTextAreaElement | null>, text: string, enabled: boolean): void {
  useIsomorphicLayoutEffect(() => {
    if (!enabled || globalThis.CSS?.supports?.("field-sizing", "content")) return;
    const textarea = ref.current;
    // A hidden text box has no height. This check comes last, because reading the height forces a layout.
    if (!textarea?.scrollHeight) return;
    // Resetting the height first lets the box shrink.
    textarea.style.height = "auto";
    textarea.style.height = `${textarea.scrollHeight}px`;
  }, [ref, text, enabled]);
}
