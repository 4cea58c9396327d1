// Tool results that contain files. `toolContent` marks such a result, and `unpackResult` turns it into content for a model.
import { fileToContent, type ContentPart, type ToolMessage } from "../message/openai-messages.ts";
import { getToolContentParts, TOOL_CONTENT, type ToolContent, type ToolContentPart } from "../message/tool-content.ts";
import { isWithinJSONLimits } from "../utils/json-size.ts";
import { tryParse } from "../utils/json.ts";

export type { ToolContentPart };

/** The media types that providers accept in a tool result, apart from `text/*`. */
const SUPPORTED_MEDIA_TYPES = new Set(["image/png", "image/jpeg", "image/gif", "image/webp", "application/pdf"]);
const SUPPORTED_URL = /^(https?:\/\/|data:[^,]*;base64,)/;
/** How many characters at each end of a result are searched for the marker of `toolContent`. */
const MARKER_SEARCH_LENGTH = 40;

/**
 * Creates a tool result that the model sees as text and images. It sees any other result as JSON.
 *
 * @example
 * execute: async () => toolContent([{ type: "file", mediaType: "image/png", url: await screenshotAsDataURL() }])
 */
export function toolContent(parts: ToolContentPart[]): ToolContent {
  const content: ToolContent = { type: TOOL_CONTENT, parts };
  const isValid = getToolContentParts(content)?.every((part) => part.type === "text" || SUPPORTED_URL.test(part.url));
  if (!isValid) {
    throw new TypeError(
      "toolContent() takes `text` parts, and `file` parts with a `mediaType` and an http(s) or data `url`.",
    );
  }
  return content;
}

/**
 * Unpacks a tool message whose JSON text is a result of `toolContent`, and returns any other unchanged. `parts` gets the
 * text and the files, and `content` gets a text-only version for models that accept no files.
 */
export function unpackResult(message: ToolMessage): ToolMessage {
  const packedParts = parseToolContent(message.content);
  if (!packedParts) return message;

  const parts = packedParts.map(toContentPart).filter((part) => part.type !== "text" || part.text.trim());
  // Providers refuse an empty result.
  const content = parts.map(toPlainText).join("\n") || "null";
  const hasFiles = parts.some(({ type }) => type !== "text");
  return hasFiles ? { ...message, content, parts } : { ...message, content };
}

function parseToolContent(json: string): ToolContentPart[] | undefined {
  // Looking for the marker saves parsing other results. It can be at either end, since a database may sort the keys.
  const ends = json.slice(0, MARKER_SEARCH_LENGTH) + json.slice(-MARKER_SEARCH_LENGTH);
  if (!ends.includes(TOOL_CONTENT) || !isWithinJSONLimits(json)) return undefined;
  return getToolContentParts(tryParse(json));
}

function toContentPart(part: ToolContentPart): ContentPart {
  if (part.type === "text") return part;
  const hasSupportedType = SUPPORTED_MEDIA_TYPES.has(part.mediaType) || part.mediaType.startsWith("text/");
  try {
    if (hasSupportedType && SUPPORTED_URL.test(part.url)) return fileToContent(part);
  } catch {
    // The file's base64 is damaged, so it is omitted like a file of an unsupported type.
  }
  return { type: "text", text: `[A file of type ${part.mediaType} was left out.]` };
}

function toPlainText(part: ContentPart): string {
  if (part.type === "text") return part.text;
  return part.type === "file" ? "[A file was left out.]" : "[An image was left out.]";
}
