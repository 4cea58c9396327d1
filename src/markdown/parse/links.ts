import { isSpeech } from "./block-rules.ts";
import type { Link } from "./blocks.ts";
import { unescape } from "./entities.ts";

export const LABEL: RegExp = /^\[((?:\\[^]|[^[\]\\]){0,999})\]/;
const TITLE = /^\s+("(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|\((?:\\[^]|[^()\\])*\))/;
const MAX_PARENTHESES = 32;

export const labelKey = (label: string): string => label.trim().replace(/\s+/g, " ").toLowerCase().toUpperCase();

/** The length of the address with which `text` begins, or -1 if it is malformed. */
function addressLength(text: string): number {
  if (text[0] === "<") return /^<(?:\\.|[^<>\n\\])*>/.exec(text)?.[0].length ?? -1;
  let [at, depth] = [0, 0];
  for (; at < text.length && text[at]! > " " && depth < MAX_PARENTHESES; at++) {
    if (text[at] === "\\" && text[at + 1]! > " ") at++;
    else if (text[at] === "(") depth++;
    else if (text[at] === ")" && !depth--) return at;
  }
  return depth ? -1 : at;
}

/** Reads an address and its title, after which `end` must match. Gives the link, its address as written, and the text after it. */
export function readTarget(text: string, end: RegExp): [link: Link, address: string, rest: string] | undefined {
  const from = text.replace(/^[ \t\n]+/, "");
  const length = addressLength(from);
  if (length < 0) return undefined;
  const [address, after] = [from.slice(0, length), from.slice(length)];
  const href = unescape(address[0] === "<" ? address.slice(1, -1) : address);
  const title = TITLE.exec(after);
  const afterTitle = title && after.slice(title[0].length);
  if (title && end.test(afterTitle!))
    return [{ href, title: unescape(title[1]!.slice(1, -1)) }, address, afterTitle!.replace(end, "")];
  return end.test(after) ? [{ href }, address, after.replace(end, "")] : undefined;
}

/** Takes the definitions off the start of a paragraph, and returns the rest. */
export function takeDefinitions(text: string, define: (key: string, link: Link) => void): string {
  for (let label; (label = LABEL.exec(text)) && text[label[0].length] === ":" && label[1]!.trim();) {
    const [link, address, rest] = readTarget(text.slice(label[0].length + 1), /^[ \t]*(?:\n|$)/) ?? [];
    if (!address || isSpeech(address + link!.href, link!.title)) break;
    define(labelKey(label[1]!), link!);
    text = rest!;
  }
  return text;
}
