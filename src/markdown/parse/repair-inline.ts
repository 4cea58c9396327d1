import { inlineMath } from "./math.ts";
import { cutInPieces } from "./pieces.ts";

const MARK = /\\[^]?|`+|\*+|_+|~+|!?\[|\$+|\bhttps?:\/\/[^\s*`\u3000-\u303f\uff00-\uffef]*/g;
const WORD = /[\p{Script=Latin}\d]/u;
// An entity, a line break or an autolink that is not whole yet.
const HALF_WRITTEN = /(?:&#?\w{0,8}|<(?:br?(?: ?\/?)|h|ht|htt|https?(?::[^\s>]*)?)?)$/i;
const OPEN_LINK = /^!?\[((?:[^[\]]|\[[^[\]]*\]?)*)(?:\](?:(\()(?:[^()]|\([^()]*\)?)*|\[[^\]]*)?)?$/;
const WHOLE_LINK = /^!?\[(?:[^[\]]|\[[^[\]]*\])*\]\((?:[^()]|\([^()]*\))*\)/;
// Not a price, a shell variable, or a `$` that plain words follow.
const OPEN_FORMULA = /^(?!\s|[A-Z]{3}|\d[^\\^_]*$|[^\\]*?\s[a-z]{2,}\s[a-z]{2})[^$\n]*$/;
const INTERVAL = /^\[[^(\]]*\)/;
// A lone mark that has stayed open for this long was only a character.
const PATIENCE = 200;

/** Closes open emphasis and code in a text that is still growing, and holds back what cannot be told yet. */
export function repairInline(whole: string, math: boolean): string {
  const last = cutInPieces(whole).at(-1)!;
  let text = last;
  const open: { mark: string; at: number }[] = [];
  let closer = "";

  MARK.lastIndex = 0;
  for (let found; (found = MARK.exec(text));) {
    const { 0: mark, index: at } = found;
    const end = at + mark.length;
    const before = text[at - 1] ?? " ";
    const after = text[end];
    const [first] = mark;
    const patient = text.length - at < PATIENCE;
    let hold = false;

    if (first === "`") {
      const close = new RegExp(`[^\`]${mark}(?!\`)`, "g");
      close.lastIndex = end;
      if (close.test(text)) MARK.lastIndex = close.lastIndex;
      else if (!text.slice(end).trim()) hold = true;
      else {
        text = text.replace(/`+$/, "");
        closer = mark;
        break;
      }
    } else if (first === "$" || mark === "\\(" || mark === "\\[") {
      const formula = math && inlineMath(text.slice(at), before);
      if (formula) MARK.lastIndex = at + formula.raw.length;
      else if (mark === "$") hold = math && patient && !WORD.test(before) && OPEN_FORMULA.test(text.slice(end));
      else
        hold =
          math && text.length - at < 2000 && !text.includes(first === "$" ? mark : mark === "\\(" ? "\\)" : "\\]", end);
    } else if (first === "\\") hold = mark === "\\";
    else if (mark.endsWith("[")) {
      const rest = text.slice(at);
      const link = OPEN_LINK.exec(rest);
      if (link?.[2] && first === "[") {
        // The address is on its way, and the label can show meanwhile.
        text = text.slice(0, at) + link[1];
        MARK.lastIndex = at;
      } else if (link) hold = !!link[2] || (patient && !INTERVAL.test(rest) && (first === "!" || !WORD.test(before)));
      else MARK.lastIndex = at + (WHOLE_LINK.exec(rest)?.[0].length ?? mark.length);
    } else if (first !== "h") {
      let left = mark.length;
      const inWord = WORD.test(before) && WORD.test(after ?? "");
      if (/\S/.test(before) && !(first === "_" && inWord)) {
        for (let top; (top = open.at(-1)) && top.mark[0] === first && top.mark.length <= left; open.pop())
          left -= top.mark.length;
      }
      if (left && after === undefined) {
        text = text.slice(0, -left);
        break;
      }
      // Not `a*b`, `2 *3`, `*.txt` or `~5`.
      const opens = left === mark.length && /\S/.test(after!) && !WORD.test(before) && left < 4;
      if (
        opens &&
        (first === "~"
          ? left === 2
          : left > 1 || /[^\d\s.,;/)=]/.test(after!) || (/\d/.test(after!) && !/[\w)] $/.test(text.slice(at - 2, at))))
      ) {
        if (left === 3) open.push({ mark: first!, at });
        open.push({ mark: mark.slice(0, 2), at });
      }
    }
    if (hold) {
      text = text.slice(0, at);
      break;
    }
  }

  if (!closer) text = text.replace(HALF_WRITTEN, "");
  // An opener with nothing after it yet is held back too.
  for (let top; (top = open.at(-1)) && /^[*_~]*\s*$/.test(text.slice(top.at)); open.pop()) text = text.slice(0, top.at);
  const closers = open
    .flatMap(({ mark, at }) => (mark.length > 1 || text.length - at < PATIENCE ? mark : []))
    .reverse();
  return (
    whole.slice(0, whole.length - last.length) +
    (closers.length && !closer ? text.trimEnd() : text) +
    closer +
    closers.join("")
  );
}
