// Highlights a growing code block incrementally. The block arrives as chunks, which are groups of lines. Lines that
// have not changed come from a cache, and new lines are highlighted only while the time budget lasts.
import type { HighlightedLine, HighlightLine } from "./shiki-loader.ts";
import { hasTimeLeft } from "./time-budget.ts";

export type HighlightedChunk = {
  text: string;
  /** The last line of the previous chunk, which holds the grammar state that this chunk starts from. */
  previousLine: HighlightedLine | undefined;
  /** The lines of `text` that have been highlighted so far, from the first one on. */
  lines: HighlightedLine[];
  /**
   * The start of the next line, as it was highlighted before it grew. It shows while that line waits for the grammar.
   */
  partialLine?: HighlightedLine;
  /** Whether every line of `text` is highlighted. */
  isComplete: boolean;
};

/** At 16 lines to a chunk this is 4,000 lines. The rest of a longer block stays plain. */
const MAX_HIGHLIGHTED_CHUNKS = 250;

/** Returns the lines of `cached` up to the first one whose text has changed. */
function getUnchangedLines(cached: HighlightedChunk, lineTexts: string[]): HighlightedLine[] {
  const changedIndex = cached.lines.findIndex((line, index) => line.text !== lineTexts[index]);
  return changedIndex === -1 ? cached.lines.slice() : cached.lines.slice(0, changedIndex);
}

function highlightChunk(
  { text, previousLine }: HighlightedChunk,
  isLastChunk: boolean,
  cached: HighlightedChunk | undefined,
  highlightLine: HighlightLine,
): HighlightedChunk {
  // Every chunk but the last ends with a line break, which does not start another line in that chunk.
  const lineTexts = (isLastChunk ? text : text.replace(/\n$/, "")).split("\n");
  // Cached lines are valid only if the chunk still starts from the same grammar state.
  const validCache = cached?.previousLine === previousLine ? cached : undefined;
  const lines = validCache ? getUnchangedLines(validCache, lineTexts) : [];

  // A line that already had colours is highlighted again even if the budget has run out, or it would flash.
  let isReplacingLine = cached !== undefined && lines.length < cached.lines.length;
  for (const lineText of lineTexts.slice(lines.length)) {
    if (!isReplacingLine && !hasTimeLeft()) break;
    isReplacingLine = false;
    const line = highlightLine(lineText, lines.at(-1) ?? previousLine);
    if (!line) break;
    lines.push(line);
  }

  const outdatedLine = validCache?.lines[lines.length] ?? validCache?.partialLine;
  const hasOnlyGrown = outdatedLine !== undefined && lineTexts[lines.length]?.startsWith(outdatedLine.text);
  const partialLine = hasOnlyGrown ? outdatedLine : undefined;
  return { text, previousLine, lines, partialLine, isComplete: lines.length === lineTexts.length };
}

/**
 * Returns the chunks, highlighted as far as the time budget allows, and stores them in `cache`. A finished chunk keeps
 * its identity from call to call. Without `highlightLine`, as while the grammar loads, every chunk stays plain.
 */
export function highlightChunks(
  cache: HighlightedChunk[],
  chunkTexts: string[],
  highlightLine: HighlightLine | undefined,
): HighlightedChunk[] {
  let previousLine: HighlightedLine | undefined;
  // A chunk needs the grammar state at the end of the one before it, so highlighting stops at an incomplete chunk.
  let areEarlierChunksComplete = true;
  return chunkTexts.map((text, index) => {
    const cached = cache[index];
    const isUnchanged = cached?.text === text && cached.previousLine === previousLine;
    let chunk: HighlightedChunk = isUnchanged ? cached : { text, previousLine, lines: [], isComplete: false };
    if (highlightLine && areEarlierChunksComplete && !chunk.isComplete && index < MAX_HIGHLIGHTED_CHUNKS) {
      chunk = highlightChunk(chunk, index === chunkTexts.length - 1, cached, highlightLine);
    }
    if (!chunk.isComplete) areEarlierChunksComplete = false;
    previousLine = chunk.lines.at(-1);
    cache[index] = chunk;
    return chunk;
  });
}

/** Whether `highlightChunks` stopped early, and should be called again in a later task. */
export function hasPendingLines(chunks: HighlightedChunk[]): boolean {
  const lastChunk = chunks[Math.min(chunks.length, MAX_HIGHLIGHTED_CHUNKS) - 1];
  return lastChunk !== undefined && !lastChunk.isComplete;
}
