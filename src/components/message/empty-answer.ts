import type { ChatMessage, Part } from "../../message/types.ts";

function isVisiblePart(part: Part): boolean {
  if (part.type === "text") return /\S/.test(part.text);
  return part.type === "tool-call" || part.type === "file" || part.type === "data";
}

/** Whether an answer finished with nothing to show. Reasoning and white space do not count as content. */
export function isEmptyAnswer({ role, status, parts }: ChatMessage): boolean {
  return role === "assistant" && status === "done" && !parts.some(isVisiblePart);
}
