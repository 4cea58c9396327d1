// The entry point of the inline parser. It finds each character that can start inline syntax and calls the reader for
// it. A reader gets `rest`, the text from that character on. A `tryRead…` function returns whether it consumed any
// text.
import { tryReadAutolink, tryReadBareURL, tryReadEmail } from "./autolinks.ts";
import { holdBackUnfinishedLink, readImageBracket, readOpeningBracket, tryReadClosingBracket } from "./brackets.ts";
import { getCharacterAt, getLeadingRun } from "./characters.ts";
import { createRunDelimiter, createTagDelimiter, resolveDelimiters } from "./emphasis.ts";
import { decodeEntities } from "./entities.ts";
import type { InlineNode } from "./inline-nodes.ts";
import { ALLOWED_TAGS, matchPythonName } from "./inline-rules.ts";
import { InlineScanner, type InlineOptions } from "./inline-scanner.ts";
import { matchFormula, matchUnfinishedFormula } from "./math.ts";

const SYNTAX_START = /[\\`*_~$<&\]\n]|!?\[|\bhttps?:\/\/|\bwww\.|@/gi;

/** The work for these markers grows faster than their number, so a text with too many of them is not parsed. */
const COSTLY_MARKERS = /[[\]<*_~`$]|\\[b(]/g;
const MAX_COSTLY_MARKERS = 1000;

/** A single `*` or `_` that is still open after this many characters is taken to be plain text. */
const MAX_UNFINISHED_ITALIC_LENGTH = 400;

const ASCII_PUNCTUATION = /[!-/:-@[-`{-~]/;
const ENTITY = /^&#?\w+;/;
/** An opening or closing tag with no attributes. Captures the name. */
const SIMPLE_TAG = /^<\/?([a-z]+)>/i;
const LINE_BREAK_TAG = /^<br ?\/?>\n?/i;

// At the end of a streaming text, what these patterns match is hidden until the next characters decide its meaning.
const PARTIAL_ENTITY = /^&#?\w{0,8}$/;
const PARTIAL_TAG = /^<\/?(?:[a-z]{0,5}|br ?\/?)$/i;
const PARTIAL_RUN_OR_PYTHON_NAME = /^(?:[*_~]+|__[a-z]{1,20}(?:__?\.?)?)$/;
/** `$4 ($` is a formula as it stands, but is two prices if a digit follows. */
const FORMULA_OR_TWO_PRICES = /^\$\d.*\W\$$/;

/** Parses the text of one block, such as a paragraph or a table cell, into inline nodes. */
export function parseInline(source: string, options: InlineOptions): InlineNode[] {
  const scanner = new InlineScanner(source, options);
  const { text } = scanner;
  const costlyMarkers = text.match(COSTLY_MARKERS);
  if (costlyMarkers && costlyMarkers.length > MAX_COSTLY_MARKERS) return [text];

  while (scanner.position < text.length) {
    SYNTAX_START.lastIndex = scanner.position;
    const match = SYNTAX_START.exec(text);
    const plainTextEnd = match ? match.index : text.length;
    if (plainTextEnd > scanner.position) scanner.addText(text.slice(scanner.position, plainTextEnd));
    if (!match) break;
    const marker = match[0];
    if (!tryReadSyntax(scanner, marker, text.slice(scanner.position))) scanner.addText(marker);
  }

  if (scanner.unfinished) holdBackUnfinishedLink(scanner);
  return resolveDelimiters(scanner.tokens, scanner.unfinished);
}

function tryReadSyntax(scanner: InlineScanner, marker: string, rest: string): boolean {
  switch (marker) {
    case "`":
      readCodeSpan(scanner, rest);
      return true;
    case "*":
    case "_":
    case "~":
      readDelimiterRun(scanner, rest);
      return true;
    case "[":
      readOpeningBracket(scanner, rest);
      return true;
    case "![":
      readImageBracket(scanner, rest);
      return true;
    case "\n":
      readLineEnding(scanner);
      return true;
    case "]":
      return tryReadClosingBracket(scanner, rest);
    case "\\":
      return tryReadFormula(scanner, rest) || tryReadEscape(scanner, rest);
    case "$":
      return tryReadFormula(scanner, rest);
    case "<":
      return tryReadTag(scanner, rest) || tryReadAutolink(scanner, rest) || tryHoldBack(scanner, rest, PARTIAL_TAG);
    case "&":
      return tryReadEntity(scanner, rest) || tryHoldBack(scanner, rest, PARTIAL_ENTITY);
    case "@":
      return tryReadEmail(scanner, rest);
    default:
      return tryReadBareURL(scanner, rest);
  }
}

/** Hides the rest of a streaming text if it matches `partialSyntax`. */
function tryHoldBack(scanner: InlineScanner, rest: string, partialSyntax: RegExp): boolean {
  if (!scanner.unfinished || !partialSyntax.test(rest)) return false;
  scanner.holdBackRest();
  return true;
}

/** Line endings in a code span become spaces, and one space of padding is removed if both ends have it. */
function normalizeCode(content: string): string {
  const code = content.replaceAll("\n", " ");
  return /^ .*[^ ].* $/s.test(code) ? code.slice(1, -1) : code;
}

function readCodeSpan(scanner: InlineScanner, rest: string): void {
  const backticks = getLeadingRun(rest);
  // The closer is a run of exactly as many backticks. The match starts at the last character of the code.
  const closer = new RegExp(`[^\`]${backticks}(?!\`)`).exec(rest);
  if (closer) {
    const codeEnd = closer.index + 1;
    const code = normalizeCode(rest.slice(backticks.length, codeEnd));
    scanner.add({ type: "code", text: code }, codeEnd + backticks.length);
    return;
  }
  if (!scanner.unfinished) {
    scanner.addText(backticks);
    return;
  }
  // The span is still streaming. Backticks at its end may be the start of the closer.
  const code = normalizeCode(rest.replace(/`+$/, "").slice(backticks.length));
  if (code === "") scanner.holdBackRest();
  else scanner.add({ type: "code", text: code }, rest.length);
}

function readDelimiterRun(scanner: InlineScanner, rest: string): void {
  const before = scanner.previousCharacter;
  const pythonName = matchPythonName(rest, before);
  if (pythonName) {
    scanner.addText(pythonName);
    return;
  }
  if (scanner.canLastTokenGrow && tryHoldBack(scanner, rest, PARTIAL_RUN_OR_PYTHON_NAME)) return;

  const run = getLeadingRun(rest);
  // Strikethrough takes exactly two tildes, since a single one usually means "about".
  if (run[0] === "~" && run.length !== 2) {
    scanner.addText(run);
    return;
  }
  const delimiter = createRunDelimiter(run, before, getCharacterAt(rest, run.length));
  if (run.length === 1 && rest.length >= MAX_UNFINISHED_ITALIC_LENGTH) delimiter.expectsCloser = false;
  scanner.add(delimiter, run.length);
}

/** Removes the spaces before a line ending. Two or more of them make it a hard line break. */
function readLineEnding(scanner: InlineScanner): void {
  const { text, position, tokens } = scanner;
  const lastToken = tokens.at(-1);
  if (typeof lastToken === "string" && text[position - 1] === " ") tokens[tokens.length - 1] = lastToken.trimEnd();
  const isHardBreak = text.endsWith("  ", position);
  scanner.add(isHardBreak ? { type: "br" } : "\n", 1);
}

function tryReadFormula(scanner: InlineScanner, rest: string): boolean {
  if (!scanner.options.math) return false;
  const before = scanner.previousCharacter;
  const complete = matchFormula(rest, before);
  if (complete?.length === rest.length && tryHoldBack(scanner, rest, FORMULA_OR_TWO_PRICES)) return true;

  const formula = complete ?? (scanner.unfinished ? matchUnfinishedFormula(rest, before) : undefined);
  if (!formula) return false;
  if (formula === "undecided") scanner.holdBackRest();
  else scanner.add({ type: "formula", ...formula }, formula.length);
  return true;
}

function tryReadEscape(scanner: InlineScanner, rest: string): boolean {
  const escaped = rest.charAt(1);
  if (escaped === "\n") scanner.add({ type: "br" }, 2);
  else if (ASCII_PUNCTUATION.test(escaped)) scanner.add(escaped, 2);
  else if (escaped === "" && scanner.unfinished) scanner.holdBackRest();
  else return false;
  return true;
}

/** Reads `<br>` and the other allowed tags. All other HTML shows as text. */
function tryReadTag(scanner: InlineScanner, rest: string): boolean {
  const lineBreak = LINE_BREAK_TAG.exec(rest)?.[0];
  if (lineBreak) {
    scanner.add({ type: "br" }, lineBreak.length);
    return true;
  }
  const match = SIMPLE_TAG.exec(rest);
  if (!match) return false;
  const [source, name] = match;
  const tag = ALLOWED_TAGS.find((allowed) => allowed === name?.toLowerCase());
  if (!tag) return false;
  scanner.add(createTagDelimiter(source, tag), source.length);
  return true;
}

function tryReadEntity(scanner: InlineScanner, rest: string): boolean {
  const entity = ENTITY.exec(rest)?.[0];
  if (!entity) return false;
  scanner.add(decodeEntities(entity), entity.length);
  return true;
}
