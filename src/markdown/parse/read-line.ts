// The strategy of the CommonMark spec's appendix: a line goes on with the open containers that it can, opens new
// ones, and gives what is left to a leaf. No line is read twice, and none looks ahead.
import {
  belongsToNumber,
  DRAWN_RULE,
  HOLDS_FENCES,
  isRuleUnder,
  NESTED_DASH,
  NOT_CODE,
  OTHER_BULLET,
  withPlainIndent,
} from "./block-rules.ts";
import { MAX_DEPTH } from "./blocks.ts";
import { unescape } from "./entities.ts";
import { Line } from "./line.ts";
import { closerAfter, formulaAt, STARTS_DISPLAY } from "./math.ts";
import { addCodeLine, type Code, type Container, type OpenBlocks } from "./open-blocks.ts";
import { alignmentsIn, MAX_COLUMNS, toRow } from "./table.ts";

const FENCE = /^(?:`{3,}(?=[^`]*$)|~{3,})/;
const RULE = /^([-*_])(?:[ \t]*\1){2}/;
const ITEM = /^(?:[-*+]|(\d{1,9})[.)])(?=[ \t]|$)/;
const NOTE = /^\[\^([^\s\]]{1,100})\]:/;
const CODE_INDENT = 4;

const isRule = (text: string) => (RULE.test(text) || DRAWN_RULE.test(text)) && !text.replaceAll(text[0]!, "").trim();
const afterLastQuote = (containers: Container[]) =>
  containers.findLastIndex(({ type }) => type === "quote" || type === "root") + 1;

function takeQuoteMark(line: Line): boolean {
  if (line.indent >= CODE_INDENT || line.text[0] !== ">") return false;
  line.take(1);
  line.skip(1);
  return true;
}

/** Returns how many of the containers, up to `limit`, the line goes on with. */
function continueContainers({ containers, leaf }: OpenBlocks, line: Line, limit: number): number {
  for (let depth = 1; depth < limit; depth++) {
    const container = containers[depth]!;
    const list = containers[depth - 1]!;
    if (container.type === "quote" && !takeQuoteMark(line)) return depth;
    if (container.type !== "item" || list.type !== "list") continue;
    const isEmpty = !container.children.length && !leaf && depth === containers.length - 1;
    const isNumbered = list.start !== undefined && belongsToNumber(line.indent, list.markIndent, line.text);
    if (isNumbered) container.indent = Math.min(container.indent, line.indent);
    if (line.text ? line.indent < container.indent : isEmpty) return depth;
    line.skip(container.indent);
  }
  return limit;
}

/** Returns whether the line was the fence's. Unindented code: a list item ends only with the fence that it has opened. */
function continueFence(open: OpenBlocks, code: Code, line: Line): boolean {
  const fence = code.fence!;
  const mark = FENCE.exec(line.text)?.[0] ?? "";
  const isLikeOpener = mark[0] === fence.mark[0] && mark.length >= fence.mark.length;
  const isBare = isLikeOpener && !line.text.slice(mark.length).trim();
  if (isBare && !fence.inner && line.indent < Math.max(fence.itemIndent + CODE_INDENT, fence.margin + 1)) {
    open.closeLeaf();
    return true;
  }
  if (line.text && line.indent < Math.min(fence.itemIndent, fence.margin)) {
    if (!code.lines.length) fence.margin = line.indent;
    else if (ITEM.test(line.text)) return false;
  }
  if (isLikeOpener && HOLDS_FENCES.test(code.language)) fence.inner = Math.max(0, fence.inner + (isBare ? -1 : 1));
  line.skip(fence.margin);
  addCodeLine(code, line.rest);
  return true;
}

function openFence(open: OpenBlocks, line: Line, mark: string) {
  const items = open.containers.slice(afterLastQuote(open.containers));
  const itemIndent = items.reduce((sum, item) => sum + (item.type === "item" ? item.indent : 0), 0);
  const language = unescape(/\S+/.exec(line.text.slice(mark.length))?.[0] ?? "");
  open.leaf = {
    type: "code",
    language,
    chunks: [],
    lines: [],
    blanks: [],
    fence: { mark, itemIndent, margin: itemIndent + line.indent, inner: 0 },
  };
}

/** Returns whether the line begins an item, or a footnote, which is an item of a list of notes. */
function openItem(open: OpenBlocks, line: Line, depth: number, interrupts: boolean): boolean {
  const container = open.containers[depth - 1]!;
  const [note, label] = NOTE.exec(line.text) ?? [];
  const isNested = container.type === "item" || (container.type === "list" && container.mark === "–");
  const [written = note, number] =
    ITEM.exec(line.text) ?? OTHER_BULLET.exec(line.text) ?? (isNested ? NESTED_DASH.exec(line.text) : null) ?? [];
  if (!written) return false;
  // The next number: it may begin a list in the middle of a paragraph, as 1 may.
  const isExpected = !number || +number === 1 || +number === container.nextNumber;
  if (interrupts && !note && (!isExpected || !line.text.slice(written.length).trim())) return false;

  const mark = note ? "^" : written.at(-1)!;
  const [markIndent, from] = [line.indent, line.column];
  line.take(written.length);
  const gap = !line.text || (line.indent > CODE_INDENT && !note) ? 1 : line.indent;
  const indent = note ? 2 : line.column - from + gap;
  line.skip(gap);
  open.makeRoom(depth, mark);
  if (open.top.type !== "list")
    open.containers.push({
      type: "list",
      children: [],
      mark,
      start: number ? +number : undefined,
      loose: false,
      markIndent,
    });
  Object.assign(open.top, { markIndent });
  if (number) open.containers.at(-2)!.nextNumber = +number + 1;
  const box = /^\[([ x])\][ \t]+(?=\S)/i.exec(line.rest);
  if (box) line.take(box[0].length);
  if (note) open.mentionNote(label!, true);
  open.containers.push({ type: "item", children: [], indent, note: label, checked: box ? box[1] !== " " : undefined });
  return true;
}

/** Returns whether the line makes a heading or a table of the paragraph before it. */
function changeParagraph(open: OpenBlocks, { text, indent }: Line): boolean {
  const paragraph = open.leaf;
  if (paragraph?.type !== "paragraph") return false;
  const align = alignmentsIn(text);
  const header = align && toRow(paragraph.lastLine, open.math, false, align.length);
  // A short rule: under a line that begins with a pipe, it need not have as many columns.
  const fits = header && header.cells.length && (header.cells.length === align.length || paragraph.lastLine[0] === "|");
  if (fits && header.cells.length < MAX_COLUMNS && (indent < CODE_INDENT || paragraph.lastLine.includes("|"))) {
    paragraph.text = paragraph.text.slice(0, -paragraph.lastLine.length - 1);
    open.closeLeaf();
    open.leaf = { type: "table", align, header, rows: [] };
    return true;
  }
  if (indent >= CODE_INDENT || !/^(?:=+|-+)[ \t]*$/.test(text)) return false;
  paragraph.text = open.define(paragraph.text);
  if (!paragraph.text || (text[0] === "-" && isRuleUnder(paragraph.text))) return false;
  open.leaf = undefined;
  open.add({ type: "heading", depth: text[0] === "=" ? 1 : 2, text: paragraph.text });
  return true;
}

function addToParagraph(open: OpenBlocks, text: string) {
  let paragraph = open.leaf?.type === "paragraph" ? open.leaf : undefined;
  // A display formula on lines of its own is a block of its own, wherever the paragraph stands.
  if (open.math && paragraph && !paragraph.closer) {
    const before = paragraph.beginsFormula && formulaAt(paragraph.text);
    const next = STARTS_DISPLAY.test(text) && (formulaAt(text)?.length ?? Infinity) >= text.trimEnd().length;
    if (next || (before && !paragraph.text.slice(before.length).trim())) paragraph = void open.closeLeaf();
  }
  const closer = open.math && !open.isGrowing ? closerAfter(text, paragraph?.closer ?? "") : "";
  const beginsFormula = paragraph ? paragraph.beginsFormula && !!paragraph.closer : STARTS_DISPLAY.test(text);
  open.leaf = {
    type: "paragraph",
    text: paragraph?.text ? `${paragraph.text}\n${text}` : text,
    lastLine: text,
    beginsFormula,
    closer,
  };
}

function addIndentedCode(open: OpenBlocks, line: Line, depth: number) {
  if (open.leaf?.type !== "code" || depth < open.containers.length) open.makeRoom(depth);
  const code = (open.leaf ??= { type: "code", language: "", chunks: [], lines: [], blanks: [] }) as Code;
  line.skip(CODE_INDENT);
  for (const kept of [...code.blanks.splice(0), line.rest]) addCodeLine(code, kept);
  open.blankFrom = Infinity;
}

function readBlankLine(open: OpenBlocks, line: Line, depth: number) {
  line.skip(CODE_INDENT);
  if (open.leaf?.type === "code" && depth === open.containers.length) open.leaf.blanks.push(line.rest);
  else open.closeTo(depth);
  open.blankFrom = afterLastQuote(open.containers);
}

/** Whether a line with the indent of code is something else. */
function isOverIndented({ containers, leaf, math }: OpenBlocks, { text, indent }: Line, depth: number): boolean {
  const container = containers[depth - 1]!;
  if (math && STARTS_DISPLAY.test(text)) return leaf?.type !== "code";
  if (container.type === "list")
    return container.markIndent >= CODE_INDENT && indent <= container.markIndent + 1 && NOT_CODE.test(text);
  const before = leaf ?? container.children.at(-1);
  return (
    depth === containers.length && /^(paragraph|heading|table|formula)$/.test(before?.type ?? "") && NOT_CODE.test(text)
  );
}

/** Opens the blocks that begin on this line. Returns the depth at which its text belongs, or nothing if none is left. */
function openBlocks(open: OpenBlocks, line: Line, depth: number): number | undefined {
  for (; line.text && depth <= MAX_DEPTH; depth = open.containers.length) {
    const { text } = line;
    const interrupts = open.leaf?.type === "paragraph" && depth === open.containers.length;
    if (interrupts && changeParagraph(open, line)) return undefined;
    if (line.indent >= CODE_INDENT && !isOverIndented(open, line, depth)) {
      return open.leaf?.type === "paragraph" ? depth : void addIndentedCode(open, line, depth);
    }
    const heading = /^#{1,6}(?=[ \t]|$)/.exec(text)?.[0];
    const fence = FENCE.exec(text)?.[0];
    if (heading ?? fence ?? isRule(text)) {
      open.makeRoom(depth);
      if (fence) return void openFence(open, line, fence);
      if (!heading) return void open.add({ type: "hr" });
      const title = text
        .slice(heading.length)
        .trimEnd()
        .replace(/[ \t]#+$/, "")
        .trim();
      return void open.add({
        type: "heading",
        depth: heading.length,
        text: title,
        ...(open.isGrowing && { open: true }),
      });
    }
    if (takeQuoteMark(line)) {
      const alert = /^\[!(note|tip|important|warning|caution)\]/i.exec(line.text);
      if (alert) line.take(alert[0].length);
      open.makeRoom(depth);
      open.containers.push({ type: "quote", children: [], ...(alert && { alert: alert[1]!.toLowerCase() }) });
    } else if (!openItem(open, line, depth, interrupts)) break;
  }
  return line.text ? depth : undefined;
}

export function readLine(open: OpenBlocks, whole: string): void {
  const { leaf, containers } = open;
  if (leaf?.type === "code" && leaf.fence) {
    const [line, quotes] = [new Line(whole), afterLastQuote(containers)];
    if (continueContainers(open, line, quotes) === quotes && continueFence(open, leaf, line)) return;
    open.closeLeaf();
  }
  const line = new Line(withPlainIndent(whole));
  const continued = continueContainers(open, line, containers.length);
  if (!line.text) return readBlankLine(open, line, continued);
  // Lines in formulas: until its closer, or a blank line, no line of a formula begins a block.
  if (leaf?.type === "paragraph" && leaf.closer) return addToParagraph(open, line.text);

  const depth = openBlocks(open, line, continued);
  if (whole.includes("[^") && open.leaf?.type !== "code") {
    for (const [, label] of whole.matchAll(/`[^`]*`|\[\^([^\s[\]]{1,100})\]/g))
      if (label) open.mentionNote(label, false);
  }
  if (!depth) return;
  const table = open.leaf;
  // Text under a table: a line with no pipe is no row.
  if (table?.type === "table" && depth === open.containers.length && line.text.includes("|")) {
    return void table.rows.push(toRow(line.text, open.math, open.isGrowing, table.header.cells.length));
  }
  if (open.leaf?.type !== "paragraph") open.makeRoom(depth);
  addToParagraph(open, line.text);
}
