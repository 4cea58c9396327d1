import { memo, useEffect, useMemo, useReducer, useState, type ReactNode } from "react";
import { renderChunk } from "../code-block.tsx";
import { renderInGroups } from "../groups.tsx";
import { KeepSelection } from "../keep-selection.tsx";
import type { Highlighter } from "../options.ts";
import { FOREGROUND, loadLanguage, type ColouredLine, type ColourLine } from "./shiki-loader.ts";
import { hasTime } from "./time-budget.ts";

type Chunk = {
  text: string;
  before?: ColouredLine;
  /** Those of `text` that have been coloured so far, from its first. */
  lines: ColouredLine[];
  /** The start of the next line, as it was coloured before it grew. It is shown while that line waits for the grammar. */
  begun?: ColouredLine;
  whole: boolean;
};

// 4,000 lines. The rest of a longer block stays plain.
const MAX_CHUNKS = 250;

/** Brings `cache` up to date with `chunks`, as far as the budget goes. Lines that have not changed are kept. */
function colourChunks(cache: Chunk[], chunks: string[], colour: ColourLine | undefined): Chunk[] {
  let before: ColouredLine | undefined;
  let reached = !!colour;
  return chunks.map((text, index) => {
    const old = cache[index];
    const continues = old?.before === before;
    let chunk = old?.text === text && continues ? old : { text, before, lines: [], whole: false };
    if (reached && !chunk.whole && index < MAX_CHUNKS) {
      const texts = text.replace(index < chunks.length - 1 ? /\n$/ : /$/, "").split("\n");
      const changedAt = continues && old ? old.lines.findIndex((line, at) => line.text !== texts[at]) : 0;
      const lines = old?.lines.slice(0, changedAt < 0 ? undefined : changedAt) ?? [];
      // The line that grew is coloured whatever the time, or it would flash.
      const least = changedAt < 0 ? 0 : Math.min(changedAt + 1, old?.lines.length ?? 0);
      while (lines.length < texts.length && (lines.length < least || hasTime())) {
        const line = colour!(texts[lines.length]!, lines.at(-1) ?? before);
        if (!line) break;
        lines.push(line);
      }
      const former = continues ? (old?.lines[lines.length] ?? old?.begun) : undefined;
      const begun = former && texts[lines.length]?.startsWith(former.text) ? former : undefined;
      chunk = { text, before, lines, begun, whole: lines.length === texts.length };
    }
    reached &&= chunk.whole;
    before = chunk.lines.at(-1);
    return (cache[index] = chunk);
  });
}

const Line = memo(function Line({ line, ends }: { line: ColouredLine; ends: boolean }) {
  const spans = line.tokens.map(({ content, color }, index) =>
    color ? (
      <span key={index} style={{ color }}>
        {content}
      </span>
    ) : (
      content
    ),
  );
  return [spans, ends && "\n"];
});

const ChunkView = memo(function ChunkView({ chunk: { text, lines, begun } }: { chunk: Chunk }) {
  let at = 0;
  const coloured = lines.map((line, index) => (
    <Line key={index} line={line} ends={(at += line.text.length + 1) <= text.length} />
  ));
  if (begun) coloured.push(<Line key={lines.length} line={begun} ends={false} />);
  return [coloured, text.slice(at + (begun?.text.length ?? 0))];
});

const render = (chunk: Chunk, index: number) => renderChunk(<ChunkView chunk={chunk} />, index);

function Code({ chunks, language }: { chunks: string[]; language: string }): ReactNode {
  const [loaded, setLoaded] = useState<{ language: string; colour?: ColourLine }>();
  const [, goOn] = useReducer((count: number) => count + 1, 0);
  const colour = loaded?.language === language ? loaded.colour : undefined;
  // oxlint-disable-next-line react/exhaustive-deps -- another grammar needs an empty cache
  const cache = useMemo<Chunk[]>(() => [], [colour]);
  const coloured = colourChunks(cache, chunks, colour);

  useEffect(() => {
    let current = true;
    // If it cannot load, the code stays plain.
    if (language)
      loadLanguage(language.toLowerCase()).then(
        (found) => current && setLoaded({ language, colour: found }),
        console.error,
      );
    return () => void (current = false);
  }, [language]);

  useEffect(() => {
    const timer = colour && !coloured.slice(0, MAX_CHUNKS).at(-1)!.whole ? setTimeout(goOn) : undefined;
    return () => clearTimeout(timer);
  });

  return (
    <KeepSelection as="span" style={{ color: FOREGROUND }}>
      {renderInGroups(coloured, render, "span")}
    </KeepSelection>
  );
}

/**
 * Colours code with Shiki, which loads with the first code block, one language at a time. Install `shiki`.
 *
 * @example
 * <ChatStream url="/api/ai" highlight={shiki} />
 */
export const shiki: Highlighter = { Code };
