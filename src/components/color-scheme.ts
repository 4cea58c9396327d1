import { useState, type RefObject } from "react";
import { useIsomorphicLayoutEffect } from "../markdown/use-before-paint.ts";

const parentOf = (element: Element) => element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;

/** The one scheme that the page around an element has set. CSS alone cannot tell a page that has set none, where the system's holds. */
export function useColorScheme(root: RefObject<HTMLElement | null>): string | undefined {
  const [scheme, setScheme] = useState<string>();
  useIsomorphicLayoutEffect(() => {
    const parent = root.current && parentOf(root.current);
    const view = parent?.ownerDocument.defaultView;
    if (!view) return undefined;
    function look() {
      const meta = view!.document.querySelector("meta[name=color-scheme]")?.getAttribute("content");
      const set = `${view!.getComputedStyle(parent!).colorScheme}`.match(/light|dark/g) ?? meta?.match(/light|dark/g);
      setScheme(set?.length === 1 ? set[0] : undefined);
    }
    look();
    const changes = new view.MutationObserver(look);
    for (let above: Element | undefined = parent; above; above = parentOf(above))
      changes.observe(above, { attributes: true });
    // The page's own scheme may depend on the system's.
    const system = view.matchMedia?.("(prefers-color-scheme: dark)");
    system?.addEventListener?.("change", look);
    return () => {
      changes.disconnect();
      system?.removeEventListener?.("change", look);
    };
  }, [root]);
  return scheme;
}
