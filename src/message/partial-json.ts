import { tryParse } from "../utils/json.ts";
import { MAX_VALUE_DEPTH } from "./limit-depth.ts";

/** An incremental JSON parser, used to show tool arguments and structured output while they stream. */
export type PartialJSON = {
  /** Parses more text, and returns whether the top-level value is complete. */
  push(text: string): boolean;
  /** Returns the value so far. Later text never changes a returned value, and completed subtrees are shared. */
  value(): unknown;
};

type Container = Record<string, unknown> | unknown[];

/** An object or array whose closing bracket has not arrived. */
type OpenContainer = {
  container: Container;
  /** In an object: the key whose value comes next. */
  key?: string;
  parent?: OpenContainer;
};

// Inside a string: a run of plain characters, one complete escape sequence, or the closing quote.
const STRING_TOKEN = /[^"\\]+|\\u[^]{4}|\\[^u]|"/y;
// A character of a number, `true`, `false` or `null`.
const LITERAL_CHARACTER = /[\w.+-]/;

/**
 * Creates a parser that reads each character only once. It does not validate: use `JSON.parse` on the final text. It
 * stops reading where the text is nested deeper than `MAX_VALUE_DEPTH`.
 */
export function createPartialJSON(): PartialJSON {
  // The top-level value becomes this array's first item, so that every value has a container.
  const root: unknown[] = [];
  let innermost: OpenContainer = { container: root };
  let depth = 0;
  /** The string being read, or `undefined` outside a string. */
  let openString: string | undefined;
  let openLiteral = "";
  /** The start of an escape sequence that the previous text ended in. */
  let partialEscape = "";

  function completeValue(value: unknown): void {
    const expectsKey = !Array.isArray(innermost.container) && innermost.key === undefined;
    if (expectsKey) {
      innermost.key = String(value);
    } else {
      addValue(innermost.container, innermost.key, value);
      innermost.key = undefined;
    }
  }

  function readOutsideString(char: string): void {
    if (LITERAL_CHARACTER.test(char)) {
      openLiteral += char;
      return;
    }
    if (openLiteral) completeValue(tryParse(openLiteral));
    openLiteral = "";

    if (char === '"') {
      openString = "";
    } else if (char === "{" || char === "[") {
      depth++;
      if (depth <= MAX_VALUE_DEPTH) innermost = { container: char === "{" ? {} : [], parent: innermost };
    } else if ((char === "}" || char === "]") && innermost.parent) {
      const { container, parent } = innermost;
      innermost = parent;
      depth--;
      completeValue(container);
    }
  }

  function push(delta: string): boolean {
    const text = partialEscape + delta;
    partialEscape = "";
    let index = 0;
    while (index < text.length && depth <= MAX_VALUE_DEPTH) {
      if (openString === undefined) {
        readOutsideString(text.charAt(index));
        index++;
        continue;
      }
      STRING_TOKEN.lastIndex = index;
      const token = STRING_TOKEN.exec(text)?.[0];
      if (!token) {
        partialEscape = text.slice(index);
        break;
      }
      index += token.length;
      if (token === '"') {
        completeValue(openString);
        openString = undefined;
      } else {
        openString += token.startsWith("\\") ? decodeEscape(token) : token;
      }
    }
    return root.length > 0;
  }

  function value(): unknown {
    let child = openString ?? (openLiteral ? tryParse(openLiteral) : undefined);
    // Only open containers can still change, so only they are copied, from the inside out.
    for (let open: OpenContainer | undefined = innermost; open; open = open.parent) {
      const copy = Array.isArray(open.container) ? [...open.container] : { ...open.container };
      if (child !== undefined) addValue(copy, open.key, child);
      child = copy;
    }
    const rootCopy = child as unknown[];
    return rootCopy[0];
  }

  return { push, value };
}

function addValue(container: Container, key: string | undefined, value: unknown): void {
  if (Array.isArray(container)) {
    container.push(value);
  } else if (key !== undefined) {
    // Assigning would let a key named __proto__ change the object's prototype.
    Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });
  }
}

/** Returns the character that an escape sequence stands for. An invalid sequence is skipped. */
function decodeEscape(sequence: string): string {
  const decoded = tryParse(`"${sequence}"`);
  return typeof decoded === "string" ? decoded : "";
}
