// Turns a tool call's name, state and values into text for the user.
import { awaitsResend } from "../../message/parts.ts";
import type { ToolCall } from "../../message/types.ts";
import { getOwnValue, type Display } from "../display.ts";
import type { Labels } from "../labels.ts";
import type { ToolLabels } from "./types.ts";

/** Turns an identifier into words: `get_weather` and `getWeather` both become "Get weather". */
export function humanize(name: string): string {
  const words = name
    .replace(/[_.-]+/g, " ")
    .replace(/([a-z\d])([A-Z])(?=[a-z])/g, (_, before: string, capital: string) => `${before} ${capital.toLowerCase()}`)
    .trim();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** An app's label may read arguments that have not arrived. It then throws or says "undefined", and is not used. */
function getCustomLabel(call: ToolCall, toolLabels: ToolLabels | undefined): string | undefined {
  const label = getOwnValue(toolLabels, call.name);
  try {
    // `Object` turns missing arguments into an empty object.
    const text = typeof label === "function" ? label({ ...call, args: Object(call.args) }) : label;
    const usesMissingArgument = text?.includes("undefined") && !call.argsText.includes("undefined");
    return usesMissingArgument ? undefined : text;
  } catch {
    return undefined;
  }
}

/** Describes what a call is doing: with the app's `toolLabels`, or else with the tool's name. */
export function getToolLabel(call: ToolCall, { toolLabels }: Pick<Display, "toolLabels">): string {
  return getCustomLabel(call, toolLabels) || humanize(call.name);
}

/** Describes a call's state, such as "Running" or "Needs approval". */
export function getToolStateLabel(call: ToolCall, labels: Labels): string {
  if (awaitsResend(call)) return labels.awaitsResend;
  return call.mayHaveRun ? labels.mayHaveRun : labels.toolState(call.state);
}

/** Formats an argument or a result: a string as it is, `undefined` as nothing, and anything else as indented JSON. */
export function formatValue(value: unknown): string {
  if (typeof value === "string") return value;
  return JSON.stringify(value, null, 2) ?? "";
}
