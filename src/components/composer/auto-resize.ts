import type { RefObject } from "react";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";

/** Fits a text box to its text, in browsers where the stylesheet's `field-sizing` does not. */
export function useAutoResize(box: RefObject<HTMLTextAreaElement | null>, text: string, isWanted: boolean): void {
  useIsomorphicLayoutEffect(() => {
    const { current } = box;
    // The height last, since reading it lays out the page.
    if (!isWanted || globalThis.CSS?.supports?.("field-sizing", "content") || !current?.scrollHeight) return;
    current.style.height = "auto";
    current.style.height = `${current.scrollHeight}px`;
  }, [box, text, isWanted]);
}
