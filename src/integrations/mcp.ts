import { getShortHash } from "../utils/hash.ts";
import { toolContent, type ToolContentPart } from "../model/tool-content.ts";
import type { ServerTool } from "../tools/tool.ts";

type MCPTool = {
  name: string;
  description?: string | undefined;
  inputSchema: object;
  annotations?: { readOnlyHint?: boolean | undefined } | undefined;
  _meta?: Record<string, unknown> | undefined;
};
type Content = {
  type: string;
  text?: string;
  data?: string;
  mimeType?: string;
  resource?: { text?: string; blob?: string; mimeType?: string };
};
type CallResult = { content?: Content[]; structuredContent?: unknown; isError?: boolean };

/** The part of the official SDK's `Client` that is used. */
type MCPClient = {
  listTools(params?: { cursor?: string }): Promise<{ tools: MCPTool[]; nextCursor?: string | undefined }>;
  callTool(params: { name: string; arguments: Record<string, unknown> }, ...rest: never[]): Promise<unknown>;
};

type MCPOptions = {
  /** How long a call may go without a result or a report of progress. Default ten minutes. */
  timeoutMs?: number | undefined;
};

function toPart({ text, resource, data, ...rest }: Content): ToolContentPart {
  const base64 = data ?? resource?.blob;
  const mediaType = rest.mimeType ?? resource?.mimeType ?? rest.type;
  if (!base64) return { type: "text", text: text ?? resource?.text ?? JSON.stringify(rest) };
  return /^image\/|^application\/pdf$/.test(mediaType)
    ? { type: "file", mediaType, url: `data:${mediaType};base64,${base64}` }
    : { type: "text", text: `[${mediaType} left out]` };
}

function toResult({ content = [], structuredContent, isError }: CallResult): unknown {
  const parts = content.map(toPart);
  const text = parts.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n");
  if (isError) throw new Error(text || "The tool failed.");
  if (parts.every(({ type }) => type === "text")) return structuredContent ?? text;
  return toolContent(
    structuredContent && !text ? [{ type: "text", text: JSON.stringify(structuredContent) }, ...parts] : parts,
  );
}

/** An MCP app's own UI has tools that are not meant for the model. */
function isForModel({ _meta }: MCPTool): boolean {
  const visibility: unknown = Object(_meta?.ui).visibility;
  return !Array.isArray(visibility) || visibility.includes("model");
}

function toTool(client: MCPClient, tool: MCPTool, { timeoutMs = 600_000 }: MCPOptions): ServerTool {
  const { name, description, inputSchema, annotations } = tool;
  return {
    description,
    parameters: inputSchema,
    needsApproval: annotations?.readOnlyHint !== true,
    async execute(input, { signal }) {
      // A server reports progress only to a client that listens for it.
      const options = { signal, timeout: timeoutMs, resetTimeoutOnProgress: true, onprogress() {} };
      // Version 1 of the SDK has an optional schema before the options.
      const rest = (client.callTool.length === 1 ? [undefined, options] : [options]) as never[];
      return toResult(
        (await client.callTool({ name, arguments: input as Record<string, unknown> }, ...rest)) as CallResult,
      );
    },
  };
}

/**
 * The tools of a connected MCP client, for `withTools`. Those that the server does not mark read-only need approval.
 * A name that providers would refuse, such as `files.read`, becomes `files_read`.
 *
 * @example
 * withTools(model, { tools: await mcpTools(client) })
 */
export async function mcpTools(client: MCPClient, options: MCPOptions = {}): Promise<Record<string, ServerTool>> {
  const listed: MCPTool[] = [];
  const cursors = new Set<string | undefined>();
  // Ends when a cursor repeats: the last page's is undefined, like the first request's.
  for (let cursor: string | undefined; !cursors.has(cursor);) {
    cursors.add(cursor);
    const page = await client.listTools(cursor === undefined ? undefined : { cursor });
    listed.push(...page.tools.filter(isForModel));
    cursor = page.nextCursor;
  }
  const taken = new Set(listed.map(({ name }) => name));
  return Object.fromEntries(
    listed.map((tool) => {
      let name = tool.name.replace(/[^\w-]/g, "_").slice(0, 64);
      if (name !== tool.name && taken.has(name)) name = `${name.slice(0, 56)}_${getShortHash(tool.name)}`;
      taken.add(name);
      return [name, toTool(client, tool, options)];
    }),
  );
}
