import { memo, useRef, useState, type ComponentProps, type ReactNode } from "react";
import type { MathRenderer } from "../options.ts";
import { useIsomorphicLayoutEffect } from "../use-before-paint.ts";
import { closeOpenGroups } from "./close-tex-groups.ts";
import { enableCopyAsTeX } from "./copy-tex.ts";
import { applyMathVariants } from "./math-variants.ts";

type Katex = typeof import("katex").default;
type FormulaProps = ComponentProps<MathRenderer["Formula"]>;

/** The largest size, in em, that a formula can ask for with commands such as `\rule`. */
const MAX_SIZE_EM = 20;

/** Set once KaTeX has loaded, so that later formulas render before the first paint. */
let loadedKatex: Katex | undefined;

async function loadKatex(): Promise<Katex> {
  const module = await import("katex");
  loadedKatex = module.default;
  return loadedKatex;
}

/** Replaces the content of `container` with a formula. If the TeX is invalid, it throws and leaves the content. */
function renderMathML(library: Katex, container: Element, tex: string, displayMode: boolean): void {
  // KaTeX empties its target before it parses the source, so it is given a detached element.
  const output = container.ownerDocument.createElement("span");
  // MathML needs no stylesheet and no fonts, and screen readers can read it.
  library.render(tex, output, { displayMode, output: "mathml", strict: false, maxSize: MAX_SIZE_EM });
  applyMathVariants(output);
  container.replaceChildren(...output.childNodes);
  enableCopyAsTeX(container);
}

const Formula = memo(function Formula({ source, display, unfinished }: FormulaProps): ReactNode {
  const containerRef = useRef<HTMLSpanElement>(null);
  const [isRendered, setIsRendered] = useState(false);

  useIsomorphicLayoutEffect(() => {
    let isCancelled = false;
    function render(library: Katex): void {
      const container = containerRef.current;
      if (isCancelled || !container) return;
      try {
        renderMathML(library, container, unfinished ? closeOpenGroups(source) : source, display);
        setIsRendered(true);
      } catch {
        // A streaming formula is often invalid for a moment, so its last valid rendering stays.
        if (unfinished) return;
        container.replaceChildren();
        setIsRendered(false);
      }
    }
    if (loadedKatex) render(loadedKatex);
    else loadKatex().then(render, console.error);
    return () => {
      isCancelled = true;
    };
  }, [source, display, unfinished]);

  // The source of a finished formula shows while KaTeX loads, if it fails to load, and if the TeX is invalid.
  return (
    <span data-part="math" data-display={display ? "block" : "inline"} dir="ltr" translate="no">
      <span ref={containerRef} />
      {!isRendered && !unfinished && <code>{source}</code>}
    </span>
  );
});

/**
 * Renders `$…$`, `$$…$$`, `\(…\)` and `\[…\]` with KaTeX, which loads with the first formula. Install `katex` to use
 * it.
 *
 * @example
 * <ChatStream url="/api/ai" math={katex} />
 */
export const katex: MathRenderer = { Formula };
