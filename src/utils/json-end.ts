/**
 * Finds the end of streamed JSON without parsing it. The returned function takes each delta in turn, and returns
 * whether the top-level object or array has closed.
 */
export function watchJSONEnd(): (delta: string) => boolean {
  let depth = 0;
  let isClosed = false;
  let isInString = false;
  let isEscaped = false;
  return (delta) => {
    for (const char of delta) {
      if (isEscaped) {
        isEscaped = false;
      } else if (char === '"') {
        isInString = !isInString;
      } else if (isInString) {
        isEscaped = char === "\\";
      } else if (char === "{" || char === "[") {
        depth++;
      } else if (char === "}" || char === "]") {
        depth--;
        isClosed = depth <= 0;
      }
    }
    return isClosed;
  };
}
