import { toolContent, type ToolContentPart } from "../model/tool-content.ts";
import type { ServerTool } from "../tools/tool.ts";
import { getShortHash } from "../utils/hash.ts";

/** A tool as an MCP server lists it. */
export type MCPTool = {
  name: string;
  description?: string | undefined;
  inputSchema: object;
  annotations?: { readOnlyHint?: boolean | undefined } | undefined;
  _meta?: Record<string, unknown> | undefined;
};

/** One item of a tool's result: text, an image, audio, an embedded resource or a link to one. */
type MCPContent = {
  type: string;
  text?: string;
  data?: string;
  mimeType?: string;
  resource?: { text?: string; blob?: string; mimeType?: string };
};

type MCPToolResult = { content?: MCPContent[]; structuredContent?: unknown; isError?: boolean };

/** The part of the official SDK's `Client` that `mcpTools` uses. */
export type MCPClient = {
  listTools(params?: { cursor?: string }): Promise<{ tools: MCPTool[]; nextCursor?: string | undefined }>;
  callTool(params: { name: string; arguments: Record<string, unknown> }, ...rest: never[]): Promise<unknown>;
};

/** The options of `mcpTools`. */
export type MCPToolsOptions = {
  /** How long a tool call may go without a result or a progress notification. Default ten minutes. */
  timeoutMs?: number | undefined;
};

const DEFAULT_TIMEOUT_MS = 600_000;
// Providers accept tool names of up to 64 letters, digits, underscores and hyphens.
const MAX_NAME_LENGTH = 64;
const NAME_LENGTH_BEFORE_HASH = 56;

function toContentPart({ text, resource, data, ...otherFields }: MCPContent): ToolContentPart {
  const base64 = data ?? resource?.blob;
  // An item with neither data nor text, such as a resource link, is shown to the model as JSON.
  if (!base64) return { type: "text", text: text ?? resource?.text ?? JSON.stringify(otherFields) };

  const mediaType = otherFields.mimeType ?? resource?.mimeType ?? otherFields.type;
  const canModelRead = mediaType.startsWith("image/") || mediaType === "application/pdf";
  if (!canModelRead) return { type: "text", text: `[${mediaType} left out]` };
  return { type: "file", mediaType, url: `data:${mediaType};base64,${base64}` };
}

/** Converts an MCP result to what a tool's `execute` returns, and throws if it is an error. */
function toToolResult({ content = [], structuredContent, isError }: MCPToolResult): unknown {
  const parts = content.map(toContentPart);
  const texts = parts.flatMap((part) => (part.type === "text" ? [part.text] : []));
  const text = texts.join("\n");
  if (isError) throw new Error(text || "The tool failed.");

  const hasFiles = texts.length < parts.length;
  if (!hasFiles) return structuredContent ?? text;
  // A server usually repeats its structured content as text, so that is added only if there is no text.
  if (structuredContent && !text) parts.unshift({ type: "text", text: JSON.stringify(structuredContent) });
  return toolContent(parts);
}

/** An MCP app can have tools that are only for its own UI. */
function isVisibleToModel({ _meta }: MCPTool): boolean {
  const visibility: unknown = Object(_meta?.ui).visibility;
  return !Array.isArray(visibility) || visibility.includes("model");
}

function toServerTool(
  client: MCPClient,
  tool: MCPTool,
  { timeoutMs = DEFAULT_TIMEOUT_MS }: MCPToolsOptions,
): ServerTool {
  const { name, description, inputSchema, annotations } = tool;
  return {
    description,
    parameters: inputSchema,
    needsApproval: annotations?.readOnlyHint !== true,
    async execute(input, { signal }) {
      const params = { name, arguments: input as Record<string, unknown> };
      // A server sends progress notifications only if the call has an `onprogress` listener.
      const options = { signal, timeout: timeoutMs, resetTimeoutOnProgress: true, onprogress() {} };
      // Version 1 of the SDK takes a result schema before the options. Its default value makes the method's `length` 1.
      const isSDKVersion1 = client.callTool.length === 1;
      const otherArguments = isSDKVersion1 ? [undefined, options] : [options];
      const result = await client.callTool(params, ...(otherArguments as never[]));
      return toToolResult(result as MCPToolResult);
    },
  };
}

async function listAllTools(client: MCPClient): Promise<MCPTool[]> {
  const tools: MCPTool[] = [];
  // A faulty server that repeats a cursor must not cause an endless loop.
  const usedCursors = new Set<string>();
  let page = await client.listTools(undefined);
  tools.push(...page.tools);
  while (page.nextCursor !== undefined && !usedCursors.has(page.nextCursor)) {
    usedCursors.add(page.nextCursor);
    page = await client.listTools({ cursor: page.nextCursor });
    tools.push(...page.tools);
  }
  return tools;
}

/** Returns a name that providers accept. If a changed name is already taken, a hash of the original makes it unique. */
function toProviderName(name: string, takenNames: Set<string>): string {
  const validName = name.replace(/[^\w-]/g, "_").slice(0, MAX_NAME_LENGTH);
  if (validName === name || !takenNames.has(validName)) return validName;
  return `${validName.slice(0, NAME_LENGTH_BEFORE_HASH)}_${getShortHash(name)}`;
}

/**
 * Returns the tools of a connected MCP client, for `withTools`. A tool needs the user's approval unless the server marks
 * it as read-only. A name that providers would reject is changed: `files.read` becomes `files_read`.
 *
 * @example
 * withTools(model, { tools: await mcpTools(client) })
 */
export async function mcpTools(client: MCPClient, options: MCPToolsOptions = {}): Promise<Record<string, ServerTool>> {
  const allTools = await listAllTools(client);
  const tools = allTools.filter(isVisibleToModel);
  const takenNames = new Set(tools.map(({ name }) => name));
  const toolsByName = new Map<string, ServerTool>();
  for (const tool of tools) {
    const name = toProviderName(tool.name, takenNames);
    takenNames.add(name);
    toolsByName.set(name, toServerTool(client, tool, options));
  }
  return Object.fromEntries(toolsByName);
}
