// The rules by which `withContextWindow` and `history.maxTokens` choose the turns to leave out of a long chat.
import type { ToolMessage } from "../message/openai-messages.ts";
import { estimateTokens } from "./estimate-tokens.ts";
import { unpackResult } from "./tool-content.ts";

/** The largest step between two cut positions, as a share of the available tokens. */
const MAX_STEP_SHARE = 0.75;

/** Estimates the tokens of one message in OpenAI's format. */
export function countMessageTokens(message: Record<string, unknown>): number {
  // A tool result is unpacked so that an image in it counts as one file, and not by the length of its base64 text.
  const isToolResult = message.role === "tool" && typeof message.content === "string";
  const unpacked: Record<string, unknown> = isToolResult ? unpackResult(message as ToolMessage) : message;
  return estimateTokens({ content: unpacked.parts ?? unpacked.content, tool_calls: unpacked.tool_calls });
}

/**
 * Returns how many tokens to leave out at the start of a chat so that the rest fit in `availableTokens`. The position is
 * a multiple of a fixed step. It therefore stays in place, in any process, until the chat has grown by a whole step, and
 * the provider's prompt cache keeps hitting.
 */
export function getCutPosition(totalTokens: number, limit: number, availableTokens: number): number {
  if (totalTokens <= availableTokens) return 0;
  let step = limit / 2;
  while (step > Math.max(1, availableTokens * MAX_STEP_SHARE)) step /= 2;
  return Math.ceil((totalTokens - availableTokens) / step) * step;
}
