// Where inline text departs from CommonMark, because models do. docs/markdown.md lists each rule by its name.

const CJK = /[\u1100-\u11ff\u2e80-\ua4cf\uac00-\ud7ff\uf900-\ufaff\ufe30-\ufe4f\uff00-\uffef]/;
const PYTHON_NAME =
  /^__(?:init|main|name|new|str|repr|call|file|dict|len|all|doc|class|slots|iter|next|enter|exit|eq|hash|future|pycache|proto|[gs]et\w*)__/;

/** Emphasis beside punctuation: CJK text has no spaces, and `**Note:**` often has none after it. */
export function ignoresPunctuation(run: string, outside: string, inside: string): boolean {
  return run[0] === "*" && (CJK.test(outside) || (CJK.test(inside) && run.length > 1));
}
export const closesLabel = (run: string, inside: string): boolean => run === "**" && /[:.!?]/.test(inside);

/** Stars that multiply: `2*w*h` and `2**10` open nothing. */
export function multiplies(run: string, before: string, after: string): boolean {
  return run === "*" ? /[a-z\d)\]]/i.test(before) : run === "**" && /[a-z\d)]/i.test(before) && /\d/.test(after);
}

/** Blanks and operators: `__/__/____` and `(**)` open nothing. */
export function isBlankOrOperator(run: string, after: string): boolean {
  return /[),]/.test(after) || (run.startsWith("__") && /[-/.:%]/.test(after));
}

/** Python's names: the length of the `__name__` with which `text` begins, if it is one. */
export function pythonNameLength(text: string, before: string): number | undefined {
  return (PYTHON_NAME.exec(text) ?? (before === "." ? /^__[a-z_]+__/ : /^__[a-z_]+__(?=\(|\.[a-z])/).exec(text))?.[0]
    .length;
}

/** Names in angle brackets: `<std::string>` is no address, so only the schemes that we link make one. */
export const AUTOLINK: RegExp =
  /^<((?:https?|mailto|tel):[^\s<>]*|[\w.!#$%&'*+/=?^`{|}~-]+@[a-z\d](?:[a-z\d.-]*[a-z\d])?)>/i;

/** Addresses in CJK text: a host ends where its letters do, and a path at CJK punctuation. */
export const BARE_ADDRESS: RegExp = /^(?:https?:\/\/|www\.)[\w-][\w.:@-]*(?:[/?#][^\s<`\u3000-\u303f\uff00-\uffef]*)?/i;

/** Tags: these three are elements, if they have no attributes. */
export const TAG: RegExp = /^<(\/?)(sub|sup|kbd)>/i;

/** Indexes: `a[1]` is no citation. One that touches a word must follow a real word, and end its clause. */
export function isIndex(before: string, after: string): boolean {
  return (
    /\w$/.test(before) &&
    !(/(?:^|[\s(])[A-Za-z][a-z]{3,}$/.test(before) && /^(?:[.,;:!?]?(?:\s*$|\n)|[.,;:!?]\s)/.test(after))
  );
}
