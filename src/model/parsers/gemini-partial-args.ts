/** One value of a function call's arguments, as Vertex AI streams it. A long string arrives as several with one path. */
export type PartialArg = {
  /** Where the value belongs, such as `$.stops[0].city`. */
  jsonPath?: string;
  stringValue?: string;
  numberValue?: number;
  boolValue?: boolean;
  nullValue?: unknown;
};

/** A property name or an array index. */
type PathKey = string | number;

/** Matches `.name`, `[0]` or `['name']`. */
const PATH_SEGMENT = /\.([^.[]+)|\[(\d+)\]|\[(['"])(.*?)\3\]/g;

/**
 * Turns Vertex AI's streamed arguments, which are values with paths, into fragments of JSON text like those of other
 * providers. This works because the values arrive in document order.
 */
export class PartialArgsSerializer {
  /** The path of the latest value. The objects and arrays along it are still open. */
  #path: PathKey[] = [];
  /** The latest value is a string, whose closing quote is withheld because more of it may follow. */
  #isInString = false;

  /** Returns the JSON text that adds this value. */
  add(arg: PartialArg): string {
    const path = parsePath(arg.jsonPath ?? "");
    const escapedString = arg.stringValue === undefined ? undefined : JSON.stringify(arg.stringValue).slice(1, -1);
    const sharedDepth = path.findIndex((key, depth) => key !== this.#path[depth]);
    if (sharedDepth < 0) {
      // The path is not new, so this can only be more of the open string.
      return this.#isInString && escapedString ? escapedString : "";
    }

    let json = this.#path.length > 0 ? `${this.#closeToDepth(sharedDepth + 1)},` : "{";
    path.slice(sharedDepth).forEach((key, index) => {
      // The first key belongs to a container that is already open.
      if (index > 0) json += typeof key === "number" ? "[" : "{";
      if (typeof key === "string") json += `${JSON.stringify(key)}:`;
    });
    this.#path = path;
    this.#isInString = escapedString !== undefined;

    if (this.#isInString) return `${json}"${escapedString}`;
    return json + JSON.stringify(arg.numberValue ?? arg.boolValue ?? null);
  }

  /** Returns the JSON text that completes the arguments. */
  close(): string {
    return this.#path.length > 0 ? this.#closeToDepth(0) : "{}";
  }

  /** Returns the text that closes the open string, and all but the outermost `depth` containers. */
  #closeToDepth(depth: number): string {
    const quote = this.#isInString ? '"' : "";
    const brackets = this.#path.slice(depth).map((key) => (typeof key === "number" ? "]" : "}"));
    return quote + brackets.reverse().join("");
  }
}

function parsePath(jsonPath: string): PathKey[] {
  const keys: PathKey[] = [];
  for (const [, name, index, _quote, quotedName] of jsonPath.slice("$".length).matchAll(PATH_SEGMENT)) {
    if (name !== undefined) keys.push(name);
    else if (quotedName !== undefined) keys.push(quotedName);
    else keys.push(Number(index));
  }
  return keys;
}
