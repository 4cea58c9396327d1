import { useState, type RefObject } from "react";
import { useIsomorphicLayoutEffect } from "../markdown/use-before-paint.ts";

/** What `useColorScheme` returns. */
export type ColorScheme = "light" | "dark";

/** Returns an element's parent, or its host if it is at the top of a shadow root. */
function getParent(element: Element): Element | undefined {
  return element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;
}

/** Reads the scheme from CSS, or else from the page's meta tag. A page that allows both schemes has chosen neither. */
function readColorScheme(element: Element, view: Window): ColorScheme | undefined {
  // jsdom has no `colorScheme`.
  const fromCSS: string | undefined = view.getComputedStyle(element).colorScheme;
  const fromMeta = view.document.querySelector("meta[name=color-scheme]")?.getAttribute("content");
  const schemes = fromCSS?.match(/light|dark/g) ?? fromMeta?.match(/light|dark/g);
  if (schemes?.length !== 1) return undefined;
  return schemes[0] === "dark" ? "dark" : "light";
}

/**
 * Returns the `color-scheme` that the page has set around an element, and updates when it changes. It is `undefined` if
 * the page has set none or both, and the system's scheme should apply. CSS alone cannot detect that case.
 *
 * @example
 * const root = useRef<HTMLDivElement>(null);
 * return <Chat.Root ref={root} chat={store} data-scheme={useColorScheme(root)} />;
 */
export function useColorScheme(ref: RefObject<HTMLElement | null>): ColorScheme | undefined {
  const [scheme, setScheme] = useState<ColorScheme>();
  useIsomorphicLayoutEffect(() => {
    const parent = ref.current && getParent(ref.current);
    const view = parent?.ownerDocument.defaultView;
    if (!parent || !view) return undefined;

    const update = () => setScheme(readColorScheme(parent, view));
    update();
    // Theme switches change a class or another attribute of some ancestor.
    const observer = new view.MutationObserver(update);
    for (let ancestor: Element | undefined = parent; ancestor; ancestor = getParent(ancestor)) {
      observer.observe(ancestor, { attributes: true });
    }
    // The page's own scheme may depend on the system's.
    const systemScheme = view.matchMedia?.("(prefers-color-scheme: dark)");
    systemScheme?.addEventListener?.("change", update);
    return () => {
      observer.disconnect();
      systemScheme?.removeEventListener?.("change", update);
    };
  }, [ref]);
  return scheme;
}
