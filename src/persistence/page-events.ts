export type PageListener = {
  /** The user is back, or the network is: the page is visible, has the focus or is online again. */
  onActive(): void;
  onHidden?(): void;
  /** The page is being closed, or put in the back-forward cache. */
  onLeave?(): void;
};

/** Listens to the page's lifecycle, where there is one. Returns the function that stops listening. */
export function watchPage(listener: PageListener): () => void {
  const isHidden = () => globalThis.document?.hidden === true;
  const handlers: Record<string, (event: Event) => void> = {
    pagehide: () => listener.onLeave?.(),
    pageshow: () => listener.onActive(),
    online: () => listener.onActive(),
    visibilitychange() {
      if (isHidden()) listener.onHidden?.();
      else listener.onActive();
    },
    focus({ target }) {
      // The capture phase also sees every element that takes the focus.
      const isElement = (target as Node | null)?.nodeType !== undefined;
      if (!isElement && !isHidden()) listener.onActive();
    },
  };
  // Capturing puts the last save before a storage closes its connection on the same event.
  for (const [type, handler] of Object.entries(handlers)) globalThis.addEventListener?.(type, handler, true);
  return () => {
    for (const [type, handler] of Object.entries(handlers)) globalThis.removeEventListener?.(type, handler, true);
  };
}
