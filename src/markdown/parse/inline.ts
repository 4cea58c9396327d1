import type { Definitions } from "./blocks.ts";
import { resolveMarks, toMark, type Inline, type Mark } from "./emphasis.ts";
import { decodeEntities } from "./entities.ts";
import { AUTOLINK, BARE_ADDRESS, isIndex, pythonNameLength, TAG } from "./inline-rules.ts";
import { LABEL, labelKey, readTarget } from "./links.ts";
import { formulaAt, openFormulaAt } from "./math.ts";

export type InlineOptions = {
  math: boolean;
  /** More of this text may come. What is open shows as it will most likely end, and what cannot be told yet is left out. */
  open?: boolean | undefined;
  /** More of the document may come, with the notes that this text mentions. */
  expectsNotes?: boolean | undefined;
  definitions?: Definitions | undefined;
  /** How many sources there are to cite. */
  sources?: number | undefined;
};

type Bracket = { place: number; at: number; isImage: boolean; isActive: boolean };

const SPECIAL = /[\\`*_~$<&\]\n]|!?\[|\bhttps?:\/\/|\bwww\.|@/gi;
// The work on emphasis and links grows faster than the count of their marks.
const MAX_MARKS = 1000;
// What is undecided for longer than this would be felt as a stall.
const PATIENCE = 36;
// A lone star that has stayed open for this long was only a star.
const LONGEST_EMPHASIS = 400;

/** GFM's rule for the end of a bare address. */
function withoutTrailingPunctuation(address: string): string {
  let unopened = address.split(")").length - address.split("(").length;
  let end = address.length;
  while (/[?!.,:;*_~'"\]]/.test(address[end - 1]!) || (address[end - 1] === ")" && unopened-- > 0)) end--;
  return address.slice(0, end);
}

export function parseInline(given: string, options: InlineOptions): Inline[] {
  const { math, open, definitions } = options;
  const text = given.trimEnd();
  const nodes: (Inline | Mark)[] = [];
  const brackets: Bracket[] = [];
  let at = 0;

  /** Each reader adds what it finds at `at`, and says how much text that took. */
  function add(node: Inline | Mark, length: number): number {
    nodes.push(node);
    return length;
  }
  const holdBack = () => Infinity;

  function readCode(rest: string): number {
    const mark = /^`+/.exec(rest)![0];
    const end = new RegExp(`[^\`]${mark}(?!\`)`).exec(rest)?.index;
    if (end === undefined && !open) return add(mark, mark.length);
    const inside = (end === undefined ? rest.replace(/`+$/, "") : rest.slice(0, end + 1))
      .slice(mark.length)
      .replaceAll("\n", " ");
    const code = /^ .*[^ ].* $/s.test(inside) ? inside.slice(1, -1) : inside;
    return code
      ? add({ type: "code", text: code }, end === undefined ? rest.length : end + 1 + mark.length)
      : holdBack();
  }

  function readFormula(rest: string, before: string): number | undefined {
    const formula = formulaAt(rest, before);
    // `$4 ($` may be two prices, which the next character will tell.
    if (open && formula?.length === rest.length && /^\$\d.*\W\$$/.test(rest)) return holdBack();
    const found = formula ?? (open ? openFormulaAt(rest, before) : undefined);
    return found === "wait" ? holdBack() : found && add({ type: "formula", ...found }, found.length);
  }

  function readEscape(rest: string): number | undefined {
    if (rest[1] === "\n") return add({ type: "br" }, 2);
    if (/[!-/:-@[-`{-~]/.test(rest[1] ?? "")) return add(rest[1]!, 2);
    return open && rest.length === 1 ? holdBack() : undefined;
  }

  function readRun(rest: string, before: string): number {
    const name = pythonNameLength(rest, before);
    if (name) return add(rest.slice(0, name), name);
    if (open && /^(?:[*_~]+|__[a-z]{1,20}(?:__?\.?)?)$/.test(rest) && given === text) return holdBack();
    const run = /^(.)\1*/.exec(rest)![0];
    if (run[0] === "~" && run.length !== 2) return add(run, run.length);
    const mark = toMark(run, before, /^.?/su.exec(rest.slice(run.length))![0]);
    mark.isLikely &&= run.length > 1 || rest.length < LONGEST_EMPHASIS;
    return add(mark, run.length);
  }

  function readAngle(rest: string): number | undefined {
    const [tag, slash, name] = TAG.exec(rest) ?? [];
    if (tag)
      return add(
        {
          type: "mark",
          text: tag,
          length: 0,
          tag: name!.toLowerCase() as "sub",
          opens: !slash,
          closes: !!slash,
          isLikely: true,
        },
        tag.length,
      );
    const lineBreak = /^<br ?\/?>\n?/i.exec(rest)?.[0];
    if (lineBreak) return add({ type: "br" }, lineBreak.length);
    const [whole, address] = AUTOLINK.exec(rest) ?? [];
    if (whole)
      return add(
        { type: "link", href: address!.includes(":") ? address : `mailto:${address}`, children: [address!] },
        whole.length,
      );
    const begun = open && /^<(https?:[^\s>]*)$/.exec(rest);
    if (begun) return add(begun[1]!, rest.length);
    return open && /^<\/?(?:[a-z]{0,5}|br ?\/?)$/i.test(rest) ? holdBack() : undefined;
  }

  function readAddress(rest: string): number | undefined {
    const address = !brackets.length && withoutTrailingPunctuation(BARE_ADDRESS.exec(rest)?.[0] ?? "");
    return address
      ? add(
          { type: "link", href: /^w/i.test(address) ? `http://${address}` : address, children: [address] },
          address.length,
        )
      : undefined;
  }

  function readEmail(rest: string): number | undefined {
    const last = nodes.at(-1);
    const name = typeof last === "string" && /(?:^|[^\w.+/-])([\w.+-]{1,64})$/.exec(last.slice(-66))?.[1];
    const host = name && !brackets.length && /^@[\w-]+(?:\.[\w-]+)*\.[a-z]+(?![\w-])/i.exec(rest)?.[0];
    if (!host) return undefined;
    nodes[nodes.length - 1] = (last as string).slice(0, -name.length);
    return add({ type: "link", href: `mailto:${name}${host}`, children: [name + host] }, host.length);
  }

  function readNoteOrCitations(rest: string): number | undefined {
    const [mention, label = ""] = /^\[\^([^\s[\]]+)\]/.exec(rest) ?? [];
    const note = definitions?.notes.get(label);
    if (note && (note.isDefined || options.expectsNotes))
      return add({ type: "note", label, number: note.number }, mention!.length);
    const cited = options.sources && !brackets.length && /^(?:\[\d{1,3}(?:, ?\d{1,3})*\](?!\())+/.exec(rest)?.[0];
    if (!cited || definitions?.links.has(/\d+/.exec(cited)![0]) || /^\[\D/.test(rest.slice(cited.length)))
      return undefined;
    if (isIndex(text.slice(Math.max(0, at - 40), at), rest.slice(cited.length))) return add(cited, cited.length);
    for (const piece of cited.match(/\[?\d+\]?|, ?/g)!) {
      const index = Number(/\d+/.exec(piece)) - 1;
      nodes.push(index >= 0 && index < options.sources! ? { type: "citation", text: piece, index } : piece);
    }
    return cited.length;
  }

  function openBracket(mark: string): number {
    brackets.push({ place: nodes.length, at: at + mark.length, isImage: mark !== "[", isActive: true });
    return add(mark, mark.length);
  }

  /** The link that the text after a `]` gives, and the length of that text. */
  function targetAfter(after: string, label: string): [link: object, length: number] | undefined {
    const [link, , left] = (after[0] === "(" && readTarget(after.slice(1), /^\s*\)/)) || [];
    if (link) return [link, after.length - left!.length];
    // The address is on its way, and the label can show meanwhile.
    if (open && /^\(\s*(?:\S*|\S+\s+["'][^\n]*)$/.test(after) && !/^\([^()]*\)/.test(after)) return [{}, after.length];
    const [written = "", key] = LABEL.exec(after) ?? [];
    // Citations side by side: `[1][2]` is two links.
    const isPair = key && !(/^\d+$/.test(label) && /^\d+$/.test(key));
    const defined = definitions?.links.get(labelKey(isPair ? key : label));
    return defined && [defined, isPair || !key ? written.length : 0];
  }

  /** Not one that touches a word, as an index does, nor an interval. */
  const mayBeLink = ({ at: from }: Bracket) =>
    text.length - from < PATIENCE && !/\w\[$/.test(text.slice(0, from).slice(-2)) && !/^[^(]*\)/.test(text.slice(from));

  function closeBracket(rest: string): number | undefined {
    const bracket = brackets.at(-1);
    // It may yet get an address.
    if (open && rest.length === 1 && given === text && bracket && mayBeLink(bracket)) return holdBack();
    brackets.pop();
    const [link, length] = (bracket?.isActive && targetAfter(rest.slice(1), text.slice(bracket.at, at))) || [];
    if (!link) return undefined;
    const { place, isImage } = bracket!;
    const children = resolveMarks(nodes.splice(place).slice(1));
    // No link holds another.
    if (!isImage) for (const outer of brackets) outer.isActive &&= outer.isImage;
    return add(
      isImage && !("href" in link) ? "" : { type: isImage ? "image" : "link", ...link, children },
      1 + length!,
    );
  }

  function readLineEnd(): number {
    if (typeof nodes.at(-1) === "string" && text[at - 1] === " ") nodes.push((nodes.pop() as string).trimEnd());
    return add(text.endsWith("  ", at) ? { type: "br" } : "\n", 1);
  }

  function read(mark: string, rest: string, before: string): number | undefined {
    switch (mark) {
      case "`":
        return readCode(rest);
      case "\\":
        return (math ? readFormula(rest, before) : undefined) ?? readEscape(rest);
      case "$":
        return math ? readFormula(rest, before) : undefined;
      case "*":
      case "_":
      case "~":
        return readRun(rest, before);
      case "<":
        return readAngle(rest);
      case "&": {
        const entity = /^&#?\w+;/.exec(rest)?.[0];
        return entity
          ? add(decodeEntities(entity), entity.length)
          : open && /^&#?\w{0,8}$/.test(rest)
            ? holdBack()
            : undefined;
      }
      case "[":
        return readNoteOrCitations(rest) ?? openBracket(mark);
      case "![":
        return /^!\[(?:\^|\d+\](?!\())/.test(rest) ? add("!", 1) : openBracket(mark);
      case "]":
        return closeBracket(rest);
      case "\n":
        return readLineEnd();
      case "@":
        return readEmail(rest);
      default:
        return readAddress(rest);
    }
  }

  if ((text.match(/[[\]<*_~`$]|\\[b(]/g)?.length ?? 0) > MAX_MARKS) return [text];
  while (at < text.length) {
    SPECIAL.lastIndex = at;
    const found = SPECIAL.exec(text);
    const end = found?.index ?? text.length;
    if (end > at) nodes.push(text.slice(at, (at = end)));
    if (!found) break;
    const before = /.?$/su.exec(text.slice(Math.max(0, at - 2), at))![0];
    at += read(found[0], text.slice(at), before) ?? add(found[0], found[0].length);
  }

  const pending = open && brackets.find(mayBeLink);
  if (pending) nodes.length = pending.place;
  return resolveMarks(nodes, open);
}
