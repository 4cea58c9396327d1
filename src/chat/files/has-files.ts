import { TOOL_CONTENT } from "../../message/tool-content.ts";
import type { ChatMessage } from "../../message/types.ts";
import { isObject } from "../../utils/json.ts";

/** Whether a message has an attachment, or a tool result of the kind that can contain files. */
export function hasFiles({ parts }: ChatMessage): boolean {
  return parts.some((part) => part.type === "file" || (part.type === "tool-call" && isToolContent(part.result)));
}

function isToolContent(result: unknown): boolean {
  return isObject(result) && result.type === TOOL_CONTENT;
}
