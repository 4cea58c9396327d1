import { MAX_DEPTH, type Link } from "./blocks.ts";
import { closesLabel, ignoresPunctuation, isBlankOrOperator, multiplies } from "./inline-rules.ts";
import type { Formula } from "./math.ts";

type Wrapper = "em" | "strong" | "del" | "sub" | "sup" | "kbd";

/** A piece of inline text. A link with no `href` has yet to get it. */
export type Inline =
  | string
  | { type: "br" }
  | { type: "code"; text: string }
  | ({ type: "formula" } & Formula)
  | { type: "note"; label: string; number: number }
  | { type: "citation"; text: string; index: number }
  | { type: Wrapper; children: Inline[]; depth: number }
  | ({ type: "link" | "image"; children: Inline[]; depth?: number } & Partial<Link>);

/** A run of `*`, `_` or `~`, or a tag, that may wrap what is between it and another. */
export type Mark = {
  type: "mark";
  text: string;
  /** As written, which `text` is what is left of. */
  length: number;
  tag?: Wrapper;
  opens: boolean;
  closes: boolean;
  /** If the text ended here for now, it would be taken to be closed later. */
  isLikely: boolean;
};

const isSpace = (char: string) => /^\s?$/.test(char);
const isPunctuation = (char: string) => /[\p{P}\p{S}]/u.test(char);

/** Whether a run can open or close, by the characters outside and inside what it would wrap. */
function flanks(run: string, outside: string, inside: string): boolean {
  return (
    !isSpace(inside) &&
    (!isPunctuation(inside) || isSpace(outside) || isPunctuation(outside) || ignoresPunctuation(run, outside, inside))
  );
}

export function toMark(run: string, before: string, after: string): Mark {
  const [left, right] = [flanks(run, before, after), flanks(run, after, before)];
  const isUnderscore = run[0] === "_";
  const opens =
    left &&
    (!isUnderscore || !right || isPunctuation(before)) &&
    !multiplies(run, before, after) &&
    !isBlankOrOperator(run, after);
  const closes = (right || closesLabel(run, before)) && (!isUnderscore || !left || isPunctuation(after));
  // Not `*.txt`.
  const isLikely = opens && run.length < 4 && (run.length > 1 || !/[./=;]/.test(after));
  return { type: "mark", text: run, length: run.length, opens, closes, isLikely };
}

export const plain = (node: Inline | Mark): Inline =>
  typeof node === "object" && node.type === "mark" ? node.text : node;

function pairs(opener: Mark, closer: Mark): boolean {
  if (opener.tag !== closer.tag || opener.text[0] !== closer.text[0]) return false;
  // CommonMark's rule of three.
  const isAmbiguous = (opener.closes || closer.opens) && closer.length % 3 && (opener.length + closer.length) % 3 === 0;
  return !isAmbiguous;
}

/** Turns the marks that pair into elements, and the others into text. With `open`, a likely opener reaches to the end. */
export function resolveMarks(nodes: (Inline | Mark)[], open?: boolean): Inline[] {
  const out: (Inline | Mark)[] = [];
  const openers: number[] = [];

  /** Returns whether it could. */
  function wrap(place: number, closer: Mark): boolean {
    const at = openers[place]!;
    const opener = out[at] as Mark;
    const children = out.slice(at + 1).map(plain);
    const depth = 1 + children.reduce((deepest, child) => Math.max(deepest, Object(child).depth ?? 0), 0);
    if (depth > MAX_DEPTH) return false;
    const used = opener.tag ? Infinity : Math.min(2, opener.text.length, closer.text.length);
    const type = opener.tag ?? (opener.text[0] === "~" ? "del" : used > 1 ? "strong" : "em");
    for (const mark of new Set([opener, closer])) mark.text = mark.text.slice(used);
    out.length = opener.text ? at + 1 : at;
    openers.length = opener.text ? place + 1 : place;
    if (children.length || !open) out.push({ type, children, depth });
    return true;
  }

  for (const node of nodes) {
    if (typeof node !== "object" || node.type !== "mark") {
      out.push(node);
      continue;
    }
    for (let place; node.closes && node.text;) {
      place = openers.findLastIndex((at) => pairs(out[at] as Mark, node));
      if (place < 0 || !wrap(place, node)) break;
    }
    if (node.text && node.opens) openers.push(out.length);
    if (node.text) out.push(node);
  }
  while (open && openers.length) {
    const opener = out[openers.at(-1)!] as Mark;
    if (!opener.isLikely || !wrap(openers.length - 1, opener)) openers.pop();
  }
  return out.map(plain);
}
