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
  /** The Markdown source. */
  text: string;
  /** Set this while more text is coming. Half-written syntax at the end is then completed or hidden. */
  streaming?: boolean | undefined;
  /** Sources for citations: `[1]` in the text becomes a link to the first one. */
  sources?: Source[] | undefined;
  /** The class of the root element. */
  className?: string | undefined;
};

/** Single line breaks, as in a poem, must show even if the app does not load the stylesheet. */
const PRESERVE_LINE_BREAKS = { whiteSpace: "pre-line" };

/** Counts how many times `streaming` has changed from false to true. */
function useStreamRestartCount(streaming: boolean): number {
  const { current: history } = useRef({ restarts: 0, wasStreaming: streaming });
  if (streaming && !history.wasStreaming) history.restarts++;
  history.wasStreaming = streaming;
  return history.restarts;
}

function MarkdownContent(props: MarkdownProps): ReactNode {
  const { text, streaming = false, className, sources: sourcesProp, ...optionProps } = props;
  const options = useStable(optionProps);
  const sources = useStable(sourcesProp);
  const hasMath = Boolean(options.math);
  // The parser's state is only a cache. Its result does not depend on earlier calls, so it is safe to call in render.
  const parse = useMemo(() => createParser(hasMath), [hasMath]);
  const { blocks, definitions } = useMemo(() => parse(text, streaming), [parse, text, streaming]);

  // A browser's page translation replaces text nodes, which React then cannot update. So translation is off while the
  // text streams, and the content is remounted with a new key if it starts to stream again.
  const restartCount = useStreamRestartCount(streaming);

  const idPrefix = useId();
  const expectsFootnotes = streaming && definitions.footnotes.size > 0;
  const references = useMemo(
    () => ({ idPrefix, definitions, sources, expectsFootnotes }),
    [idPrefix, definitions, sources, expectsFootnotes],
  );
  return (
    <MarkdownContext.Provider value={options}>
      <ReferenceContext.Provider value={references}>
        <KeepSelection
          key={restartCount}
          translate={streaming ? "no" : undefined}
          data-part="markdown"
          className={className}
          style={PRESERVE_LINE_BREAKS}
        >
          {renderInGroups(blocks, renderBlock, "div")}
        </KeepSelection>
      </ReferenceContext.Provider>
    </MarkdownContext.Provider>
  );
}

/**
 * Renders CommonMark and GFM as React elements, and updates efficiently while the text streams. Raw HTML shows as text,
 * and a remote image loads only after a click or if its origin is allowed.
 *
 * @example
 * <Markdown text={text} streaming={status === "streaming"} />
 */
export function Markdown(props: MarkdownProps): ReactNode {
  const plainText = (
    <div data-part="markdown" className={props.className} dir="auto" style={{ whiteSpace: "pre-wrap" }}>
      {props.text}
    </div>
  );
  // After an error, rendering is retried when the stream ends or a finished text changes, but not for every delta.
  const attempt = props.streaming || props.text;
  return (
    <ErrorBoundary attempt={attempt} fallback={plainText}>
      <MarkdownContent {...props} />
    </ErrorBoundary>
  );
}
