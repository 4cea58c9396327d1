import { memo, useEffect, useMemo, useReducer, useState, type ReactNode } from "react";
import { renderChunk } from "../code-block.tsx";
import { renderInGroups } from "../groups.tsx";
import { KeepSelection } from "../keep-selection.tsx";
import type { Highlighter } from "../options.ts";
import { hasPendingLines, highlightChunks, type HighlightedChunk } from "./highlight-chunks.ts";
import { FOREGROUND, loadLanguage, type HighlightedLine, type HighlightLine } from "./shiki-loader.ts";

const LineView = memo(function LineView({ line, hasLineBreak }: { line: HighlightedLine; hasLineBreak: boolean }) {
  const tokens = line.tokens.map(({ content, color }, index) => {
    if (!color) return content;
    return (
      <span key={index} style={{ color }}>
        {content}
      </span>
    );
  });
  return [tokens, hasLineBreak && "\n"];
});

/** Renders a group of lines: those that are highlighted so far, and then the rest as plain text. */
const ChunkView = memo(function ChunkView({ chunk }: { chunk: HighlightedChunk }) {
  const { text, lines, partialLine } = chunk;
  const highlighted: ReactNode[] = [];
  let plainTextStart = 0;
  for (const line of lines) {
    const lineEnd = plainTextStart + line.text.length;
    highlighted.push(<LineView key={highlighted.length} line={line} hasLineBreak={lineEnd < text.length} />);
    plainTextStart = lineEnd + 1;
  }
  if (partialLine) {
    highlighted.push(<LineView key={highlighted.length} line={partialLine} hasLineBreak={false} />);
    plainTextStart += partialLine.text.length;
  }
  return [highlighted, text.slice(plainTextStart)];
});

function renderHighlightedChunk(chunk: HighlightedChunk, index: number): ReactNode {
  return renderChunk(<ChunkView chunk={chunk} />, index);
}

/**
 * Loads the highlighter for a language. Returns undefined while it loads, if it fails to, and for an unknown language.
 */
function useLineHighlighter(language: string): HighlightLine | undefined {
  const [loaded, setLoaded] = useState<{ language: string; highlightLine?: HighlightLine }>();
  useEffect(() => {
    if (!language) return undefined;
    let isCancelled = false;
    loadLanguage(language.toLowerCase()).then((highlightLine) => {
      if (!isCancelled) setLoaded({ language, highlightLine });
    }, console.error);
    return () => {
      isCancelled = true;
    };
  }, [language]);
  return loaded?.language === language ? loaded.highlightLine : undefined;
}

function Code({ chunks, language }: { chunks: string[]; language: string }): ReactNode {
  const highlightLine = useLineHighlighter(language);
  const [, forceRender] = useReducer((count: number) => count + 1, 0);
  // Each grammar starts with an empty cache.
  const grammar = useMemo((): { highlightLine?: HighlightLine; cache: HighlightedChunk[] } => {
    return { highlightLine, cache: [] };
  }, [highlightLine]);
  const highlightedChunks = highlightChunks(grammar.cache, chunks, grammar.highlightLine);

  // If the time budget ran out, highlighting continues with another render in a later task.
  useEffect(() => {
    if (!highlightLine || !hasPendingLines(highlightedChunks)) return undefined;
    const timer = setTimeout(forceRender);
    return () => clearTimeout(timer);
  });

  return (
    <KeepSelection as="span" style={{ color: FOREGROUND }}>
      {renderInGroups(highlightedChunks, renderHighlightedChunk, "span")}
    </KeepSelection>
  );
}

/**
 * Highlights code with Shiki, which loads with the first code block, one language at a time. Install `shiki` to use it.
 *
 * @example
 * <ChatStream url="/api/ai" highlight={shiki} />
 */
export const shiki: Highlighter = { Code };
