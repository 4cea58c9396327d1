// Turns messages and queries into the text that a search compares. Every store uses these functions, because databases
// agree on case and accents only for ASCII.
import type { Part } from "./types.ts";

// Unicode normalisation takes quadratic time on a long run of combining marks, so it is applied to short runs.
// A run starts at a character that needs it, and takes along the marks and Hangul letters that compose with its last.
const NON_ASCII_RUN = /\P{ASCII}[^]{0,255}[\p{M}\uff9e\uff9f\u1160-\u11ff]{0,16}/gu;
// The accents of Latin, Greek and Cyrillic, and the optional vowel marks of Hebrew and Arabic. The Greek iota
// subscript (U+0345) is not among them, since case folding makes it a letter.
const ACCENTS = /[\u0300-\u0344\u0346-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u064b-\u0652\u0670]/g;
const MARKDOWN_MARKS = /[*~`[\]\\]+/g;
/** An underscore inside a word, as in `snake_case`, is not a Markdown mark. */
const UNDERSCORE_MARKS = /(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;
const LINK_TARGET = /\]\([^\s()[\]]{1,2000}\)/g;
/** Some lines of a text. A split or a replacement in all of a text at once could make millions of strings. */
const BLOCK = /[^]{1,65536}[^\n]{0,4096}/gu;

/** One character can normalise to 18. A run that would take a text past this many times its length is left as it is. */
const MAX_EXPANSION = 1.5;
/** Every part of every message gets this much more, so it must be small. */
const MIN_EXPANSION_BUDGET = 100;
/** How much of a tool's result can be searched. */
const MAX_RESULT_CHARACTERS = 100_000;

/** Folds case and Unicode forms as format version 1 did, for chats that still hold text in that form. */
export function foldCase(text: string): string {
  // Passing through upper case turns ß into ss.
  const folded = text.normalize("NFKC").toLowerCase().toUpperCase().toLowerCase();
  // Lower case has two forms of sigma, and turns İ into an i with a combining dot.
  return folded.replaceAll("ς", "σ").replaceAll("i\u0307", "i");
}

/** Replaces NUL and half a surrogate pair, which database drivers refuse or cut at. */
export function toStorableText(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\ufffd").replaceAll("\0", "\ufffd");
}

/** Removes case, accents and Markdown's inline marks. It takes linear time, and its result has a bounded length. */
export function normalizeForSearch(text: string): string {
  let budget = MIN_EXPANSION_BUDGET + text.length * (MAX_EXPANSION - 1);
  const folded = text.replace(NON_ASCII_RUN, (run) => {
    const normalized = foldCase(run.normalize("NFKD").replace(ACCENTS, ""));
    const growth = normalized.length - run.length;
    if (growth > budget) return run;
    budget -= growth;
    return normalized;
  });
  return folded.replace(BLOCK, (block) =>
    toStorableText(block.toLowerCase().replace(MARKDOWN_MARKS, "").replace(UNDERSCORE_MARKS, "")),
  );
}

/**
 * Returns the normalised text of a message: its prose, the names of its files and sources, and its tools' results.
 * `cache` keeps the text of each part, for a caller that asks again after only some parts have changed.
 */
export function getSearchText(parts: Part[], cache?: WeakMap<Part, string>): string {
  const texts = parts.map((part) => {
    const text = cache?.get(part) ?? normalizeForSearch(getVisibleText(part));
    cache?.set(part, text);
    return text;
  });
  return texts.filter(Boolean).join("\n");
}

function getVisibleText(part: Part): string {
  switch (part.type) {
    case "text":
      return part.text.includes("](")
        ? part.text.replace(BLOCK, (block) => block.split("\n").map(moveLinkTargets).join("\n"))
        : part.text;
    case "file":
      return part.name ?? "";
    case "source":
      return part.title ?? "";
    case "tool-call":
      return getResultText(part.result);
    default:
      return "";
  }
}

/** Moves the targets of a line's links to its end, so that the words around a link are adjacent, as they are shown. */
function moveLinkTargets(line: string): string {
  const targets = line.match(LINK_TARGET);
  return targets ? `${line.replace(LINK_TARGET, "")} ${targets.join(" ")}` : line;
}

/** Returns the strings and numbers in a tool's result, without the content of files. */
function getResultText(result: unknown): string {
  let text = "";
  const values = [result];
  // The loop also visits the values that it appends. Their number is limited, since a result could contain itself.
  for (const value of values) {
    if (text.length > MAX_RESULT_CHARACTERS) break;
    if (typeof value === "number" || (typeof value === "string" && !value.startsWith("data:"))) {
      text += `${value}\n`;
    } else if (typeof value === "object" && value !== null) {
      const room = MAX_RESULT_CHARACTERS - values.length;
      for (const child of Object.values(value).slice(0, room)) values.push(child);
    }
  }
  return text.slice(0, MAX_RESULT_CHARACTERS);
}
