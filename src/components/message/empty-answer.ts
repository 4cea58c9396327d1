import type { ChatMessage, Part } from "../../message/types.ts";

/** An answer that ended well, and has nothing to read or look at. */
export function isEmptyAnswer({ role, status, parts }: ChatMessage): boolean {
  const shows = (part: Part) =>
    part.type === "text" ? /\S/.test(part.text) : /^(tool-call|file|data)$/.test(part.type);
  return role === "assistant" && status === "done" && !parts.some(shows);
}
