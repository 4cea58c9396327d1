// Parses the inline syntax that uses square brackets: links, images, footnote references and citations.
// `rest` is always the text from the scanner's position on.
import type { Link } from "./blocks.ts";
import { resolveDelimiters } from "./emphasis.ts";
import { isArrayIndex } from "./inline-rules.ts";
import type { Bracket, InlineScanner } from "./inline-scanner.ts";
import { LINK_LABEL, normalizeLabel, parseLinkTarget } from "./links.ts";

const FOOTNOTE_REFERENCE = /^\[\^([^\s[\]]+)\]/;
/** `[1]`, `[1, 2]` or `[1][2]`, but not the label of a link, `[1](…)`. */
const CITATIONS = /^(?:\[\d{1,3}(?:, ?\d{1,3})*\](?!\())+/;
/** A number with the brackets that touch it, or a comma. Captures the number. */
const CITATION_PARTS = /\[?(\d+)\]?|, ?/g;
/** An exclamation mark before a footnote reference or a citation, as in `Yes![1]`, does not start an image. */
const EXCLAMATION_BEFORE_REFERENCE = /^!\[(?:\^|\d+\](?!\())/;
const CLOSING_PARENTHESIS = /^\s*\)/;
/** `(`, followed by the start of a destination, or by a destination and the start of a title. */
const UNFINISHED_TARGET = /^\(\s*(?:\S*|\S+\s+["'][^\n]*)$/;
const CLOSED_PARENTHESES = /^\([^()]*\)/;
const NUMBER = /^\d+$/;

/** How much of the text before a number in brackets is examined to tell a citation from an array index. */
const INDEX_CONTEXT_LENGTH = 40;
/** Hiding more text than this after a `[` would look like a stall. */
const MAX_HELD_BACK_LENGTH = 36;

/**
 * The target of a link, and the number of characters that it takes after the `]`. `link` is absent while it streams.
 */
type Target = { link?: Link; length: number };

function tryReadFootnoteReference(scanner: InlineScanner, rest: string): boolean {
  const match = FOOTNOTE_REFERENCE.exec(rest);
  const label = match?.[1];
  if (!label) return false;
  const { definitions, expectsFootnotes } = scanner.options;
  const footnote = definitions?.footnotes.get(label);
  if (!footnote || (!footnote.isDefined && !expectsFootnotes)) return false;
  scanner.add({ type: "footnote", label, number: footnote.number }, match[0].length);
  return true;
}

function tryReadCitations(scanner: InlineScanner, rest: string): boolean {
  const { sourceCount, definitions } = scanner.options;
  if (!sourceCount || scanner.isInsideBrackets) return false;
  const citations = CITATIONS.exec(rest)?.[0];
  if (!citations) return false;

  // A reference link takes precedence: `[1]` with a definition of that label, or `[1][label]`.
  const firstNumber = citations.slice(1, citations.search(/[,\]]/));
  const textAfter = rest.slice(citations.length);
  if (definitions?.links.has(firstNumber) || /^\[\D/.test(textAfter)) return false;

  const textBefore = scanner.text.slice(Math.max(0, scanner.position - INDEX_CONTEXT_LENGTH), scanner.position);
  if (isArrayIndex(textBefore, textAfter)) {
    scanner.addText(citations);
    return true;
  }
  for (const [text, digits] of citations.matchAll(CITATION_PARTS)) {
    const number = Number(digits);
    const hasSource = digits !== undefined && number >= 1 && number <= sourceCount;
    if (hasSource) scanner.add({ type: "citation", text, index: number - 1 }, text.length);
    else scanner.addText(text);
  }
  return true;
}

/** Adds the bracket as text, which it stays unless a `]` with a link target follows. */
function openBracket(scanner: InlineScanner, marker: "[" | "!["): void {
  scanner.openBrackets.push({
    tokenIndex: scanner.tokens.length,
    labelStart: scanner.position + marker.length,
    isImage: marker === "![",
    isActive: true,
  });
  scanner.addText(marker);
}

/** Reads a `[`. */
export function readOpeningBracket(scanner: InlineScanner, rest: string): void {
  if (tryReadFootnoteReference(scanner, rest) || tryReadCitations(scanner, rest)) return;
  openBracket(scanner, "[");
}

/** Reads a `![`. */
export function readImageBracket(scanner: InlineScanner, rest: string): void {
  if (EXCLAMATION_BEFORE_REFERENCE.test(rest)) scanner.addText("!");
  else openBracket(scanner, "![");
}

/** Matches `(destination "title")` in the text after a `]`. */
function matchInlineTarget(scanner: InlineScanner, textAfter: string): Target | undefined {
  if (textAfter[0] !== "(") return undefined;
  const target = parseLinkTarget(textAfter.slice(1), CLOSING_PARENTHESIS);
  if (target) return { link: target.link, length: textAfter.length - target.rest.length };
  // While the destination streams it is hidden, and the link's text can already show.
  const isStreaming = scanner.unfinished && UNFINISHED_TARGET.test(textAfter) && !CLOSED_PARENTHESES.test(textAfter);
  return isStreaming ? { length: textAfter.length } : undefined;
}

/** Looks up the definition for `[text][label]`, `[text][]` or `[text]`. */
function matchReferenceTarget(scanner: InlineScanner, linkText: string, textAfter: string): Target | undefined {
  const match = LINK_LABEL.exec(textAfter);
  const secondLabel = match?.[1];
  let label = secondLabel || linkText;
  let length = match ? match[0].length : 0;
  // The rule "Citations side by side": `[1][2]` is two links, not one link with the label 2.
  if (secondLabel && NUMBER.test(linkText) && NUMBER.test(secondLabel)) {
    label = linkText;
    length = 0;
  }
  const link = scanner.options.definitions?.links.get(normalizeLabel(label));
  return link && { link, length };
}

/** Whether an open bracket in streaming text is likely enough to become a link that its text is hidden for now. */
function mayBecomeLink(text: string, { labelStart }: Bracket): boolean {
  if (text.length - labelStart >= MAX_HELD_BACK_LENGTH) return false;
  const isIndex = /\w\[$/.test(text.slice(0, labelStart).slice(-2)); // As in `a[0`.
  const isInterval = /^[^(]*\)/.test(text.slice(labelStart)); // As in `[0, 1)`.
  return !isIndex && !isInterval;
}

/** Replaces the tokens from `bracket` on with a link or an image. */
function addLinkOrImage(scanner: InlineScanner, bracket: Bracket, { link, length }: Target): void {
  const [, ...labelTokens] = scanner.tokens.splice(bracket.tokenIndex);
  const children = resolveDelimiters(labelTokens);
  const lengthWithBracket = length + 1;
  if (bracket.isImage) {
    // An image shows nothing until its destination is complete.
    scanner.add(link ? { type: "image", href: link.href, title: link.title, children } : "", lengthWithBracket);
    return;
  }
  // A link cannot contain another link, but an image's description can.
  for (const outerBracket of scanner.openBrackets) {
    if (!outerBracket.isImage) outerBracket.isActive = false;
  }
  scanner.add({ type: "link", href: link?.href, title: link?.title, children }, lengthWithBracket);
}

/** Reads a `]` and the link target after it. Returns false if the bracket is plain text. */
export function tryReadClosingBracket(scanner: InlineScanner, rest: string): boolean {
  const bracket = scanner.openBrackets.at(-1);
  if (!bracket) return false;
  // The next character to arrive may be the `(` of a destination.
  if (rest === "]" && scanner.canLastTokenGrow && mayBecomeLink(scanner.text, bracket)) {
    scanner.holdBackRest();
    return true;
  }
  scanner.openBrackets.pop();
  if (!bracket.isActive) return false;

  const linkText = scanner.text.slice(bracket.labelStart, scanner.position);
  const textAfter = rest.slice(1);
  const target = matchInlineTarget(scanner, textAfter) ?? matchReferenceTarget(scanner, linkText, textAfter);
  if (!target) return false;
  addLinkOrImage(scanner, bracket, target);
  return true;
}

/** At the end of a streaming text, removes the tokens from the first open bracket that may become a link. */
export function holdBackUnfinishedLink(scanner: InlineScanner): void {
  const bracket = scanner.openBrackets.find((candidate) => mayBecomeLink(scanner.text, candidate));
  if (bracket) scanner.tokens.length = bracket.tokenIndex;
}
