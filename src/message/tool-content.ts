import { isObject } from "../utils/json.ts";
import type { FilePart } from "./types.ts";

export const TOOL_CONTENT = "octet-chat/content";

export type ToolContentPart = { type: "text"; text: string } | FilePart;

/** A tool's result of text and files, as plain JSON. */
export type ToolContent = { type: typeof TOOL_CONTENT; parts: ToolContentPart[] };

function isPart(part: unknown): boolean {
  if (!isObject(part)) return false;
  const fields = part.type === "text" ? [part.text] : [part.type === "file" && part.url, part.mediaType];
  return fields.every((field) => typeof field === "string");
}

/** The parts of a result that `toolContent` made. */
export function getToolContentParts(result: unknown): ToolContentPart[] | undefined {
  const parts = isObject(result) && result.type === TOOL_CONTENT && result.parts;
  return Array.isArray(parts) && parts.every(isPart) ? (parts as ToolContentPart[]) : undefined;
}
