// Runs the functions in a chat's `tools` option, which the model can call but which execute in the browser.
import type { ToolCall } from "../message/types.ts";
import { getErrorMessage } from "../protocol/error.ts";
import { cloneAsJSON } from "../utils/json.ts";
import type { BrowserTool, ChatOptions } from "./types.ts";

type ToolOptions = Pick<ChatOptions, "tools">;

/** Looks a tool up by name. The model chooses the name, so inherited properties such as `constructor` do not count. */
export function findBrowserTool({ tools = {} }: ToolOptions, name: string): BrowserTool | undefined {
  return Object.hasOwn(tools, name) ? tools[name] : undefined;
}

/** Runs the tool for a call, and returns the changes that record its result or error. Never rejects. */
export async function runBrowserTool(
  options: ToolOptions,
  call: ToolCall,
  signal: AbortSignal,
): Promise<Partial<ToolCall>> {
  try {
    const tool = findBrowserTool(options, call.name);
    // A render can change the options between the model's call and this moment.
    if (!tool) throw new Error(`The tool "${call.name}" is not available.`);
    return toResultPatch(await tool(call.args as Record<string, unknown>, { signal }));
  } catch (thrown) {
    return toErrorPatch(thrown);
  }
}

/** Returns the changes that record a call's result, as the JSON that is stored and sent. Other values are an error. */
export function toResultPatch(result: unknown): Partial<ToolCall> {
  try {
    return { state: "done", result: cloneAsJSON(result) };
  } catch (thrown) {
    return toErrorPatch(thrown);
  }
}

function toErrorPatch(thrown: unknown): Partial<ToolCall> {
  return { state: "error", error: getErrorMessage(thrown) };
}
