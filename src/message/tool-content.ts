import { isObject } from "../utils/json.ts";
import type { FilePart } from "./types.ts";

/** The `type` that tells a `ToolContent` from any other result of a tool. */
export const TOOL_CONTENT = "octet-chat/content";

/** A piece of text or a file in a tool's result. */
export type ToolContentPart = { type: "text"; text: string } | FilePart;

/** A tool result that consists of text and files, as plain JSON. `toolContent()` creates one. */
export type ToolContent = { type: "octet-chat/content"; parts: ToolContentPart[] };

/** Returns the parts of a result that is a valid `ToolContent`, and `undefined` for any other result. */
export function getToolContentParts(result: unknown): ToolContentPart[] | undefined {
  if (!isObject(result) || result.type !== TOOL_CONTENT) return undefined;
  const { parts } = result;
  return Array.isArray(parts) && parts.every(isToolContentPart) ? parts : undefined;
}

function isToolContentPart(part: unknown): part is ToolContentPart {
  if (!isObject(part)) return false;
  if (part.type === "text") return typeof part.text === "string";
  return part.type === "file" && typeof part.url === "string" && typeof part.mediaType === "string";
}
