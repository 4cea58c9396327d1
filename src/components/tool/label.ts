import type { ToolCall } from "../../message/types.ts";
import { getOwnValue, type Display } from "../display.ts";

/** `get_weather` and `getWeather` as "Get weather". */
export function humanize(name: string): string {
  const words = name
    .replace(/[_.-]+/g, " ")
    .replace(/([a-z\d])([A-Z])(?=[a-z])/g, (_, before: string, capital: string) => `${before} ${capital.toLowerCase()}`)
    .trim();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function getToolLabel(call: ToolCall, { toolLabels }: Display): string {
  const label = getOwnValue(toolLabels, call.name);
  try {
    const words =
      typeof label === "function" ? label({ ...call, args: Object(call.args) as Record<string, unknown> }) : label;
    // It may be made of arguments that have yet to come, or never did.
    if (words && !(words.includes("undefined") && !call.argsText.includes("undefined"))) return words;
  } catch {
    // For the same reason.
  }
  return humanize(call.name);
}
