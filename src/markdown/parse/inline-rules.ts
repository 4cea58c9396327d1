// Models do not write strict CommonMark. These rules make the inline parser show what they meant.
// A name in quotes is the one under which docs/markdown.md lists the rule. A `run` is a sequence of `*`, `_` or `~`.

const CJK = /[\u1100-\u11ff\u2e80-\ua4cf\uac00-\ud7ff\uf900-\ufaff\ufe30-\ufe4f\uff00-\uffef]/;

/**
 * "Emphasis beside punctuation": in CommonMark, a run with punctuation on its inner side needs a space or punctuation
 * on its outer side. CJK text has no spaces, so it is exempt.
 */
export function isCJKEmphasis(run: string, outside: string, inside: string): boolean {
  return run[0] === "*" && (CJK.test(outside) || (CJK.test(inside) && run.length > 1));
}

/** "Emphasis beside punctuation": the last run of `**Note:**` closes the emphasis even with no space after it. */
export function closesBoldLabel(run: string, before: string): boolean {
  return run === "**" && /[:.!?]/.test(before);
}

/** "Stars that multiply": the stars in `2*w*h` and `2**10` do not open emphasis. */
export function isArithmetic(run: string, before: string, after: string): boolean {
  if (run === "*") return /[a-z\d)\]]/i.test(before);
  return run === "**" && /[a-z\d)]/i.test(before) && /\d/.test(after);
}

/** "Blanks and operators": the blanks of a form, `__/__/____`, and a quoted operator, `(**)`, do not open emphasis. */
export function isBlankOrOperator(run: string, after: string): boolean {
  return /[),]/.test(after) || (run.startsWith("__") && /[-/.:%]/.test(after));
}

const KNOWN_PYTHON_NAME =
  /^__(?:init|main|name|new|str|repr|call|file|dict|len|all|doc|class|slots|iter|next|enter|exit|eq|hash|future|pycache|proto|[gs]et\w*)__/;
const ANY_PYTHON_NAME = /^__[a-z_]+__/;
const PYTHON_NAME_BEFORE_CALL_OR_ATTRIBUTE = /^__[a-z_]+__(?=\(|\.[a-z])/;

/**
 * "Python's names": returns the `__name__` at the start of `text`, which is not bold text. It must be a well-known
 * name, or be used as in code: `a.__b__`, `__b__()` or `__b__.c`.
 */
export function matchPythonName(text: string, before: string): string | undefined {
  const nameInCode = before === "." ? ANY_PYTHON_NAME : PYTHON_NAME_BEFORE_CALL_OR_ATTRIBUTE;
  const match = KNOWN_PYTHON_NAME.exec(text) ?? nameInCode.exec(text);
  return match?.[0];
}

/** "Names in angle brackets": `<std::string>` is not a link. Only an email address or one of these schemes is. */
export const AUTOLINK: RegExp =
  /^<(?:(?:https?|mailto|tel):[^\s<>]*|[\w.!#$%&'*+/=?^`{|}~-]+@[a-z\d](?:[a-z\d.-]*[a-z\d])?)>/i;

/**
 * "Bare addresses": CJK text has no space after a URL, so a host ends at any CJK character and a path at CJK
 * punctuation.
 */
export const BARE_URL: RegExp = /^(?:https?:\/\/|www\.)[\w-][\w.:@-]*(?:[/?#][^\s<`\u3000-\u303f\uff00-\uffef]*)?/i;

/** "Tags": these HTML tags become elements if they have no attributes. */
export const ALLOWED_TAGS = ["sub", "sup", "kbd"] as const;

const ENDS_WITH_LONG_WORD = /(?:^|[\s(])[A-Za-z][a-z]{3,}$/;
const END_OF_CLAUSE = /^(?:[.,;:!?]?(?:\s*$|\n)|[.,;:!?]\s)/;

/**
 * Whether a number in brackets is an index, as in `a[1]`, and not a citation. A citation may touch the text before it
 * only if that is a word of four or more letters and the clause ends there, as in `has caffeine[1].`
 */
export function isArrayIndex(textBefore: string, textAfter: string): boolean {
  if (!/\w$/.test(textBefore)) return false;
  return !ENDS_WITH_LONG_WORD.test(textBefore) || !END_OF_CLAUSE.test(textAfter);
}
