import { fileToContent, type ContentPart, type ToolMessage } from "../message/openai-messages.ts";
import { getToolContentParts, TOOL_CONTENT, type ToolContent, type ToolContentPart } from "../message/tool-content.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { tryParse } from "../utils/json.ts";

export type { ToolContentPart };

const SENDABLE_TYPE = /^(image\/(png|jpeg|gif|webp)$|application\/pdf$|text\/)/;
const SENDABLE_URL = /^(https?:\/\/|data:[^,]*;base64,)/;

/**
 * A tool's result that the model sees as text and images, where any other value is JSON to it.
 *
 * @example
 * execute: async () => toolContent([{ type: "file", mediaType: "image/png", url: await screenshotAsDataURL() }])
 */
export function toolContent(parts: ToolContentPart[]): ToolContent {
  const content: ToolContent = { type: TOOL_CONTENT, parts };
  if (getToolContentParts(content)?.every((part) => part.type === "text" || SENDABLE_URL.test(part.url)))
    return content;
  throw new TypeError(
    "toolContent() takes `text` parts, and `file` parts with a `mediaType` and an http(s) or data `url`.",
  );
}

function toContent(part: ToolContentPart): ContentPart {
  if (part.type === "text") return part;
  try {
    if (SENDABLE_TYPE.test(part.mediaType) && SENDABLE_URL.test(part.url)) return fileToContent(part);
  } catch {
    // Its base64 is damaged, so it is left out like a file of another type.
  }
  return { type: "text", text: `[A file of type ${part.mediaType} was left out.]` };
}

/** A result travels as JSON text. If `toolContent` made it, this gives the message its text and its files. */
export function unpackResult(message: ToolMessage): ToolMessage {
  const { content } = message;
  // At either end, since a database may have sorted the keys.
  const marked = `${content.slice(0, 40)}${content.slice(-40)}`.includes(TOOL_CONTENT);
  const given = marked && isWithinJSONLimits(content) ? getToolContentParts(tryParse(content)) : undefined;
  if (!given) return message;
  const parts = given.map(toContent).filter((part) => part.type !== "text" || part.text.trim());
  const lines = parts.map((part) =>
    part.type === "text" ? part.text : `[${part.type === "file" ? "A file" : "An image"} was left out.]`,
  );
  return {
    ...message,
    content: lines.join("\n") || "null",
    ...(parts.some(({ type }) => type !== "text") && { parts }),
  };
}
