import { memo, useRef, type ReactNode } from "react";
import { renderInGroups } from "../markdown/groups.tsx";
import { KeepSelection } from "../markdown/keep-selection.tsx";
import { getGroupProps } from "../markdown/measure-group.ts";

type ChunkProps = { text: string; isComplete: boolean };

/** The complete chunks so far, and the text that they cover. */
type ChunkCache = { prefix: string; chunks: ChunkProps[] };

const CHUNK_LENGTH = 1000;
// A chunk ends early if there is a line break within this many characters of its end.
const LINE_BREAK_RANGE = 200;

// The browser can skip each complete chunk. Otherwise a box that shows ten lines would paint hundreds around them.
const Chunk = memo(function Chunk({ text, isComplete }: ChunkProps) {
  return (
    <span data-chunk="" {...getGroupProps(isComplete)}>
      {text}
    </span>
  );
});

function renderChunk(chunk: ChunkProps, index: number): ReactNode {
  return <Chunk key={index} {...chunk} />;
}

function isLowSurrogate(charCode: number): boolean {
  return charCode >= 0xdc00 && charCode <= 0xdfff;
}

/** Finds where the chunk from `start` ends: after a nearby line break if there is one, and never inside a surrogate pair. */
function findChunkEnd(text: string, start: number): number {
  const end = start + CHUNK_LENGTH;
  const rangeStart = end - LINE_BREAK_RANGE;
  const lineBreak = text.slice(rangeStart, end).lastIndexOf("\n");
  if (lineBreak >= 0) return rangeStart + lineBreak + 1;
  return isLowSurrogate(text.charCodeAt(end)) ? end + 1 : end;
}

/** Renders plain text, such as a tool's arguments, in chunks. As the text grows, only the last chunk renders again. */
export function LongText({ text }: { text: string }): ReactNode {
  const cacheRef = useRef<ChunkCache>({ prefix: "", chunks: [] });
  const hasOnlyGrown = text.slice(0, cacheRef.current.prefix.length) === cacheRef.current.prefix;
  if (!hasOnlyGrown) cacheRef.current = { prefix: "", chunks: [] };
  const cache = cacheRef.current;

  let start = cache.prefix.length;
  // The extra character keeps the last chunk from being empty after a surrogate pair.
  while (text.length - start > CHUNK_LENGTH + 1) {
    const end = findChunkEnd(text, start);
    cache.chunks.push({ text: text.slice(start, end), isComplete: true });
    start = end;
  }
  cache.prefix = text.slice(0, start);

  const chunks = [...cache.chunks, { text: text.slice(start), isComplete: false }];
  return <KeepSelection as="span">{renderInGroups(chunks, renderChunk, "span")}</KeepSelection>;
}
