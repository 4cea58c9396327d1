import { useId, useMemo, useRef, type ReactNode } from "react";
import { renderBlock } from "./block.tsx";
import { ErrorBoundary } from "./boundary.tsx";
import { renderInGroups } from "./groups.tsx";
import { KeepSelection } from "./keep-selection.tsx";
import { MarkdownContext, ReferenceContext, type MarkdownOptions, type Source } from "./options.ts";
import { createParser } from "./parse/document.ts";
import { useStable } from "./use-stable.ts";

/** The props of `Markdown`. */
export type MarkdownProps = MarkdownOptions & {
  text: string;
  /** More text is coming, so half-written marks at the end are closed or held back. */
  streaming?: boolean | undefined;
  /** With these, `[1]` is a link to the first of them. */
  sources?: Source[] | undefined;
  className?: string | undefined;
};

// A poem keeps its lines, with or without the stylesheet.
const KEEPS_LINES = { whiteSpace: "pre-line" };

function Blocks({ text, streaming = false, className, sources: givenSources, ...given }: MarkdownProps): ReactNode {
  const options = useStable(given);
  const sources = useStable(givenSources);
  const hasMath = !!options.math;
  // Only a cache: the result is the same whichever texts it has seen before.
  const parse = useMemo(() => createParser(hasMath), [hasMath]);
  const { blocks, definitions } = useMemo(() => parse(text, streaming), [parse, text, streaming]);
  // A browser's translation replaces text nodes, which React then cannot update. So text is translated only once it is
  // whole, and gets new nodes if it streams again.
  const { current: runs } = useRef({ count: 0, streaming });
  if (streaming && !runs.streaming) runs.count++;
  runs.streaming = streaming;
  const idPrefix = useId();
  const expectsNotes = streaming && definitions.notes.size > 0;
  const references = useMemo(
    () => ({ idPrefix, definitions, sources, expectsNotes }),
    [idPrefix, definitions, sources, expectsNotes],
  );
  return (
    <MarkdownContext.Provider value={options}>
      <ReferenceContext.Provider value={references}>
        <KeepSelection
          key={runs.count}
          translate={streaming ? "no" : undefined}
          data-part="markdown"
          className={className}
          style={KEEPS_LINES}
        >
          {renderInGroups(blocks, renderBlock, "div")}
        </KeepSelection>
      </ReferenceContext.Provider>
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
    <ErrorBoundary attempt={props.streaming || props.text} fallback={fallback}>
      <Blocks {...props} />
    </ErrorBoundary>
  );
}
