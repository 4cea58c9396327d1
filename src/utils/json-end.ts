/** Returns a function that takes JSON text piece by piece, and says whether an object or array has closed. */
export function watchJSONEnd(): (piece: string) => boolean {
  let depth = 0;
  let closed = false;
  let inString = false;
  let escaped = false;
  return (piece) => {
    for (const char of piece) {
      if (escaped) escaped = false;
      else if (char === '"') inString = !inString;
      else if (inString) escaped = char === "\\";
      else if (char === "{" || char === "[") depth++;
      else if (char === "}" || char === "]") closed = --depth < 1;
    }
    return closed;
  };
}
