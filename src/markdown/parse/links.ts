// Parses the syntax that inline links, `[text](destination "title")`, share with link reference definitions,
// `[label]: destination "title"`.
import { isDialogue } from "./block-rules.ts";
import type { Link } from "./blocks.ts";
import { isBlank } from "./characters.ts";
import type { DefinitionStore } from "./definitions.ts";
import { decodeEscapes } from "./entities.ts";

/** `[label]`. Captures the label. */
export const LINK_LABEL: RegExp = /^\[((?:\\[^]|[^[\]\\]){0,999})\]/;
/** White space, and then a title in double quotes, single quotes or parentheses. */
const TITLE = /^\s+(?:"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|\((?:\\[^]|[^()\\])*\))/;
const ANGLE_BRACKET_DESTINATION = /^<(?:\\.|[^<>\n\\])*>/;
const END_OF_LINE = /^[ \t]*(?:\n|$)/;
const MAX_NESTED_PARENTHESES = 32;

type LinkTarget = {
  link: Link;
  /** The destination as it is written, with any angle brackets and escapes. */
  rawDestination: string;
  /** The text after the target and its terminator. */
  rest: string;
};

/**
 * Labels match regardless of case and spacing. Converting the case twice makes `ẞ` match `SS`, as the spec requires.
 */
export function normalizeLabel(label: string): string {
  return label.trim().replace(/\s+/g, " ").toLowerCase().toUpperCase();
}

/** Whether `character` is a space or a control character, or is empty because the text has ended. */
function endsDestination(character: string): boolean {
  return character <= " ";
}

/** Returns the destination at the start of `text`, which may be empty, or undefined if it is malformed. */
function matchDestination(text: string): string | undefined {
  if (text[0] === "<") return ANGLE_BRACKET_DESTINATION.exec(text)?.[0];

  let index = 0;
  let openParentheses = 0;
  while (openParentheses < MAX_NESTED_PARENTHESES) {
    const character = text.charAt(index);
    if (endsDestination(character)) break;
    if (character === "\\" && !endsDestination(text.charAt(index + 1))) {
      index++;
    } else if (character === "(") {
      openParentheses++;
    } else if (character === ")") {
      if (openParentheses === 0) break;
      openParentheses--;
    }
    index++;
  }
  return openParentheses === 0 ? text.slice(0, index) : undefined;
}

/** Parses a destination and an optional title at the start of `text`. `terminator` must match right after them. */
export function parseLinkTarget(text: string, terminator: RegExp): LinkTarget | undefined {
  const trimmed = text.replace(/^[ \t\n]+/, "");
  const rawDestination = matchDestination(trimmed);
  if (rawDestination === undefined) return undefined;
  const href = decodeEscapes(rawDestination[0] === "<" ? rawDestination.slice(1, -1) : rawDestination);
  const afterDestination = trimmed.slice(rawDestination.length);

  const rawTitle = TITLE.exec(afterDestination)?.[0];
  if (rawTitle) {
    const afterTitle = afterDestination.slice(rawTitle.length);
    if (terminator.test(afterTitle)) {
      const title = decodeEscapes(rawTitle.trimStart().slice(1, -1));
      return { link: { href, title }, rawDestination, rest: afterTitle.replace(terminator, "") };
    }
  }
  if (!terminator.test(afterDestination)) return undefined;
  return { link: { href }, rawDestination, rest: afterDestination.replace(terminator, "") };
}

function matchDefinition(text: string): { label: string; link: Link; rest: string } | undefined {
  const match = LINK_LABEL.exec(text);
  const label = match?.[1];
  if (!label || text[match[0].length] !== ":" || isBlank(label)) return undefined;
  const target = parseLinkTarget(text.slice(match[0].length + 1), END_OF_LINE);
  if (!target?.rawDestination) return undefined;
  const { link, rawDestination, rest } = target;
  // Either form of the destination can show that it is a URL: the raw one by its `<`, or the decoded one.
  if (isDialogue(rawDestination + link.href, link.title)) return undefined;
  return { label: normalizeLabel(label), link, rest };
}

/** Records the link reference definitions at the start of a paragraph, and returns the text after them. */
export function extractLinkDefinitions(paragraph: string, definitions: DefinitionStore): string {
  let text = paragraph;
  let definition = matchDefinition(text);
  while (definition) {
    definitions.defineLink(definition.label, definition.link);
    text = definition.rest;
    definition = matchDefinition(text);
  }
  return text;
}
