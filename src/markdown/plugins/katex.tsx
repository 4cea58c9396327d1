import { memo, useRef, useState, type ReactNode } from "react";
import type { MathRenderer } from "../options.ts";
import { useBeforePaint } from "../use-before-paint.ts";
import { applyVariants } from "./math-variants.ts";

type Katex = typeof import("katex").default;

let loaded: Katex | undefined;

const Formula = memo(function Formula({ source, display }: { source: string; display: boolean }): ReactNode {
  const target = useRef<HTMLSpanElement>(null);
  const [shown, setShown] = useState(false);

  useBeforePaint(() => {
    let current = true;
    function draw() {
      if (!current) return;
      try {
        // MathML needs no stylesheet and no fonts, and screen readers can read it.
        loaded!.render(source, target.current!, { displayMode: display, output: "mathml", strict: false, maxSize: 20 });
        applyVariants(target.current!);
        setShown(true);
      } catch {
        target.current!.replaceChildren();
        setShown(false);
      }
    }
    if (loaded) draw();
    // Until it has loaded, or if it cannot, the source shows.
    else void import("katex").then((module) => (loaded = module.default)).then(draw, console.error);
    return () => void (current = false);
  }, [source, display]);

  return (
    <span data-part="math" data-display={display ? "block" : "inline"} dir="ltr">
      <span ref={target} />
      {!shown && <code>{source}</code>}
    </span>
  );
});

/**
 * Shows `$…$`, `$$…$$`, `\(…\)` and `\[…\]` with KaTeX, which loads with the first formula. Install `katex`.
 *
 * @example
 * <ChatStream url="/api/ai" math={katex} />
 */
export const katex: MathRenderer = { Formula };
