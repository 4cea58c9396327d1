/** Captures the `{name}` of a `\begin`. Other escapes are matched too, so that `\{` does not count as a brace. */
const GROUP_TOKENS = /\\begin({[\w*]+})|\\end{[\w*]+}|\\(?:left|right)\b|\\.|[{}]/g;

/**
 * Closes the braces, `\left` delimiters and environments that are open in a streaming formula, so that it can render.
 */
export function closeOpenGroups(source: string): string {
  const closers: string[] = [];
  for (const [token, environmentName] of source.matchAll(GROUP_TOKENS)) {
    if (environmentName) closers.push(`\\end${environmentName}`);
    else if (token === "{") closers.push("}");
    else if (token === "\\left") closers.push("\\right.");
    else if (token === "}" || token === "\\right" || token.startsWith("\\end")) closers.pop();
  }
  return source + closers.reverse().join("");
}
