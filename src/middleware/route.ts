import { hideStateFromJSON } from "../model/history.ts";
import type { Model } from "../model/model.ts";
import { throwInvalidField } from "../model/validate-messages.ts";

/**
 * Chooses a model by the browser's `input.model`. Each key is a pattern in which `*` matches any text, and the first
 * match wins. A name that matches no pattern gets a 400 response.
 *
 * @example
 * routeByModel({ fast: small, "claude-*": claude })
 */
export function routeByModel<T>(routes: Record<string, Model<T>>): Model<T> {
  const patterns = Object.keys(routes);
  return (input, signal, context) => {
    const { model: name = "" }: { model?: unknown } = Object(input);
    const pattern = patterns.find((candidate) => typeof name === "string" && matchesWildcard(candidate, name));
    const model = pattern === undefined ? undefined : routes[pattern];
    if (!model) throwInvalidField("model", `one of: ${patterns.join(", ")}`);
    // The chat may hold state from another route's provider, which a custom model function must not post.
    return model(hideStateFromJSON(input), signal, context);
  };
}

// This avoids a regular expression, because the browser chooses the name and several stars could backtrack for very long.
function matchesWildcard(pattern: string, name: string): boolean {
  const [prefix = "", ...segments] = pattern.split("*");
  const suffix = segments.pop();
  if (suffix === undefined) return name === prefix;

  let offset = prefix.length;
  for (const segment of segments) {
    const index = name.indexOf(segment, offset);
    if (index < 0) return false;
    offset = index + segment.length;
  }
  const suffixStart = name.length - suffix.length;
  return name.startsWith(prefix) && name.endsWith(suffix) && suffixStart >= offset;
}
