import { useMemo, useRef, type ReactNode } from "react";
import { renderBlock } from "./block.tsx";
import { Boundary } from "./boundary.tsx";
import { renderInGroups } from "./groups.tsx";
import { KeepSelection } from "./keep-selection.tsx";
import { MarkdownContext, type MarkdownOptions } from "./options.ts";
import { parseDocument, type Document } from "./parse/document.ts";
import { useStable } from "./use-stable.ts";

/** The props of `Markdown`. */
export type MarkdownProps = MarkdownOptions & {
  text: string;
  /** More text is coming, so half-written marks at the end are closed or held back. */
  streaming?: boolean | undefined;
  className?: string | undefined;
};

function Blocks({ text, streaming = false, className, ...given }: MarkdownProps): ReactNode {
  const options = useStable(given);
  // Only a cache: a document gives the same result whichever earlier one it is made from.
  const parsed = useRef<Document>(undefined);
  const { blocks, links } = (parsed.current = parseDocument(text, streaming, !!options.math, parsed.current));
  const context = useMemo(() => ({ ...options, links }), [options, links]);
  return (
    <MarkdownContext.Provider value={context}>
      <KeepSelection data-part="markdown" className={className}>
        {renderInGroups(blocks, renderBlock, "div")}
      </KeepSelection>
    </MarkdownContext.Provider>
  );
}

/**
 * CommonMark and GFM as React elements, made for text that grows. Raw HTML shows as text, and no image loads unasked.
 *
 * @example
 * <Markdown text={text} streaming={status === "streaming"} />
 */
export function Markdown(props: MarkdownProps): ReactNode {
  const fallback = (
    <div data-part="markdown" className={props.className} dir="auto" style={{ whiteSpace: "pre-wrap" }}>
      {props.text}
    </div>
  );
  return (
    <Boundary attempt={props.streaming || props.text} fallback={fallback}>
      <Blocks {...props} />
    </Boundary>
  );
}
