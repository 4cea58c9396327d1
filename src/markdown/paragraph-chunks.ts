export const PIECE = 3000;
const LONGEST_PIECE: number = 4 * PIECE;
const MARK_OR_BREAK = /(`+|\*\*|~~|\$\$)|([[(])|([\])])|(\n|[.!?] |[。！？])/g;

function endOfPiece(text: string, from: number): number {
  const window = text.slice(from, from + LONGEST_PIECE);
  const open = new Set<string>();
  let brackets = 0;
  let firstBreak = 0;
  for (const { 0: found, 1: mark, 2: opener, 3: closer, index } of window.matchAll(MARK_OR_BREAK)) {
    if (mark) open[open.has(mark) ? "delete" : "add"](mark);
    else if (opener) brackets++;
    else if (closer) brackets = Math.max(0, brackets - 1);
    else if (index >= PIECE) {
      if (!open.size && !brackets) return from + index + found.length;
      firstBreak ||= index + found.length;
    }
  }
  if (window.length < LONGEST_PIECE) return text.length;
  // With no good place: at any break, at a space, or anywhere but inside a surrogate pair.
  return from + (firstBreak || window.indexOf(" ", PIECE) + 1 || window.replace(/[\ud800-\udbff]$/, "").length);
}

/**
 * Returns a function that cuts a very long paragraph after a line or a sentence, where no mark is open, so that only its last piece is parsed
 * and laid out as it grows. A cut depends only on the text before it.
 */
export function createCutter(): (text: string) => string[] {
  let pieces: string[] = [];
  let cut = "";
  return (text) => {
    if (text.slice(0, cut.length) !== cut) [pieces, cut] = [[], ""];
    for (
      let end;
      text.length - cut.length > PIECE && (end = endOfPiece(text, cut.length)) < text.length;
      cut = text.slice(0, end)
    ) {
      pieces.push(text.slice(cut.length, end));
    }
    return [...pieces, text.slice(cut.length)];
  };
}
