import { tryParse } from "../utils/json.ts";

type Container = Record<string, unknown> | unknown[];
/** An object or array that has not closed, with the key that waits for its value. */
type Open = { value: Container; key?: string };

export type PartialJSON = {
  /** Takes more text, and says whether the top value has closed. */
  push(text: string): boolean;
  /** The value so far. Later pushes never change it, and what has closed is shared between values. */
  value(): unknown;
};

// One run of plain characters or whole escapes, or else the closing quote.
const STRING_PIECE = /[^"\\]+|\\u[^]{4}|\\[^u]|"/y;
const WORD = /[\w.+-]/;

function put({ value: container, key }: Open, value: unknown) {
  if (Array.isArray(container)) container.push(value);
  // Defined and not assigned, so that a key named __proto__ is only a key.
  else if (key !== undefined) {
    Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });
  }
}

/** Reads JSON as it streams, and each character only once. It is lenient: `JSON.parse` has the last word. */
export function createPartialJSON(): PartialJSON {
  const top: unknown[] = [];
  const open: Open[] = [{ value: top }];
  let string: string | undefined;
  let word = "";
  let halfEscape = "";

  function finish(value: unknown) {
    const parent = open.at(-1)!;
    if (!Array.isArray(parent.value) && parent.key === undefined) parent.key = String(value);
    else {
      put(parent, value);
      parent.key = undefined;
    }
  }

  return {
    push(piece) {
      const text = halfEscape + piece;
      halfEscape = "";
      for (let at = 0; at < text.length;) {
        if (string !== undefined) {
          STRING_PIECE.lastIndex = at;
          const found = STRING_PIECE.exec(text)?.[0];
          if (!found) {
            halfEscape = text.slice(at);
            break;
          }
          at += found.length;
          if (found === '"') {
            finish(string);
            string = undefined;
          } else string += found[0] === "\\" ? ((tryParse(`"${found}"`) as string | undefined) ?? "") : found;
          continue;
        }
        const char = text[at++]!;
        if (WORD.test(char)) {
          word += char;
          continue;
        }
        if (word) finish(tryParse(word));
        word = "";
        if (char === '"') string = "";
        else if (char === "{" || char === "[") open.push({ value: char === "{" ? {} : [] });
        else if ((char === "}" || char === "]") && open.length > 1) finish(open.pop()!.value);
      }
      return top.length > 0;
    },
    value() {
      let inner = string ?? (word ? tryParse(word) : undefined);
      for (let depth = open.length; depth--;) {
        const { value, key } = open[depth]!;
        const copy = Array.isArray(value) ? [...value] : { ...value };
        if (inner !== undefined) put({ value: copy, key }, inner);
        inner = copy;
      }
      return (inner as unknown[])[0];
    },
  };
}
