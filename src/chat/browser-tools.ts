import type { ToolCall } from "../message/types.ts";
import { getErrorMessage } from "../protocol/error.ts";
import { cloneAsJSON } from "../utils/json.ts";
import type { BrowserTool, Fields } from "./types.ts";

const toFailure = (thrown: unknown): Partial<ToolCall> => ({ state: "error", error: getErrorMessage(thrown) });

/** A result as it will be stored and sent. */
export function toResult(value: unknown): Partial<ToolCall> {
  try {
    return { state: "done", result: cloneAsJSON(value) };
  } catch (thrown) {
    return toFailure(thrown);
  }
}

/** Runs a call, and gives what became of it. Never rejects. */
export async function runBrowserTool(
  tool: BrowserTool,
  { args }: ToolCall,
  signal: AbortSignal,
): Promise<Partial<ToolCall>> {
  try {
    return toResult(await tool(args as Fields, { signal }));
  } catch (thrown) {
    return toFailure(thrown);
  }
}
