import { throwInvalidField } from "../model/validate-messages.ts";
import { keepStateOutOfJSON } from "../model/history.ts";
import type { Model } from "../model/model.ts";

// Not a regular expression: the name is the browser's, and several stars could make one take very long.
function matches(pattern: string, name: string): boolean {
  const [head = "", ...pieces] = pattern.split("*");
  const tail = pieces.pop();
  if (tail === undefined) return name === head;
  let at = head.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.startsWith(head) && name.endsWith(tail) && name.length - tail.length >= at;
}

/**
 * Picks a model by the browser's `input.model`. In a pattern, `*` stands for any text, and the first match wins.
 * A model that is not listed is a 400.
 *
 * @example
 * routeByModel({ fast: small, "claude-*": claude })
 */
export function routeByModel<T>(routes: Record<string, Model<T>>): Model<T> {
  const patterns = Object.keys(routes);
  return (input, signal, context) => {
    const { model: name = "" }: { model?: unknown } = Object(input);
    const pattern = patterns.find((candidate) => typeof name === "string" && matches(candidate, name));
    if (pattern === undefined) throwInvalidField("model", `one of: ${patterns.join(", ")}`);
    return routes[pattern]!(keepStateOutOfJSON(input), signal, context);
  };
}
