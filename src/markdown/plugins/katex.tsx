import { memo, useRef, useState, type ComponentProps, type ReactNode } from "react";
import type { MathRenderer } from "../options.ts";
import { useIsomorphicLayoutEffect } from "../use-before-paint.ts";
import { copyAsTeX } from "./copy-tex.ts";
import { applyVariants } from "./math-variants.ts";

type Katex = typeof import("katex").default;

let loaded: Katex | undefined;

/** Closes the groups that are open in the start of a formula. */
function closedForNow(source: string): string {
  const closers: string[] = [];
  for (const [mark, name] of source.matchAll(/\\begin({[\w*]+})|\\end{[\w*]+}|\\(?:left|right)\b|\\.|[{}]/g)) {
    if (name ?? /^({|\\left)$/.test(mark)) closers.push(name ? `\\end${name}` : mark === "{" ? "}" : "\\right.");
    else if (/^(}|\\end|\\right)/.test(mark)) closers.pop();
  }
  return source + closers.reverse().join("");
}

const Formula = memo(function Formula({
  source,
  display,
  unfinished,
}: ComponentProps<MathRenderer["Formula"]>): ReactNode {
  const target = useRef<HTMLSpanElement>(null);
  const [shown, setShown] = useState(false);

  useIsomorphicLayoutEffect(() => {
    let current = true;
    function draw() {
      if (!current) return;
      try {
        // KaTeX empties its target before it reads the source.
        const drawn = target.current!.ownerDocument.createElement("span");
        // MathML needs no stylesheet and no fonts, and screen readers can read it.
        loaded!.render(unfinished ? closedForNow(source) : source, drawn, {
          displayMode: display,
          output: "mathml",
          strict: false,
          maxSize: 20,
        });
        applyVariants(drawn);
        target.current!.replaceChildren(...drawn.childNodes);
        copyAsTeX(target.current!);
        setShown(true);
      } catch {
        // What was drawn of it stays until more can be.
        if (unfinished) return;
        target.current!.replaceChildren();
        setShown(false);
      }
    }
    if (loaded) draw();
    // Until it has loaded, or if it cannot, the source shows.
    else void import("katex").then((module) => (loaded = module.default)).then(draw, console.error);
    return () => void (current = false);
  }, [source, display, unfinished]);

  return (
    <span data-part="math" data-display={display ? "block" : "inline"} dir="ltr" translate="no">
      <span ref={target} />
      {!shown && !unfinished && <code>{source}</code>}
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
