import { shortHash } from "../models/hash.ts";
import type { ServerTool } from "../models/tools/tool.ts";

type MCPTool = { name: string; description?: string; inputSchema: object; annotations?: { readOnlyHint?: boolean } };
type Content = { type: string; text?: string; resource?: { text?: string }; data?: string; mimeType?: string };
type CallResult = { content?: Content[]; structuredContent?: unknown; isError?: boolean };

/** The part of the official SDK's `Client` that is used. */
type MCPClient = {
  listTools(params?: { cursor?: string }): Promise<{ tools: MCPTool[]; nextCursor?: string }>;
  callTool(params: { name: string; arguments: Record<string, unknown> }, ...rest: never[]): Promise<unknown>;
};

function asText({ text, resource, data, ...rest }: Content): string {
  // Base64 would only fill the model's context.
  return text ?? resource?.text ?? (data ? `[${rest.mimeType ?? rest.type} left out]` : JSON.stringify(rest));
}

function toTool(client: MCPClient, { name, description, inputSchema, annotations }: MCPTool): ServerTool {
  return {
    description,
    parameters: inputSchema,
    needsApproval: annotations?.readOnlyHint !== true,
    async execute(input, { signal }) {
      // Version 1 of the SDK has an optional schema before the options.
      const rest = (client.callTool.length === 1 ? [undefined, { signal }] : [{ signal }]) as never[];
      const result = (await client.callTool(
        { name, arguments: input as Record<string, unknown> },
        ...rest,
      )) as CallResult;
      const text = (result.content ?? []).map(asText).join("\n");
      if (result.isError) throw new Error(text || "The tool failed.");
      return result.structuredContent ?? text;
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
export async function mcpTools(client: MCPClient): Promise<Record<string, ServerTool>> {
  const listed: MCPTool[] = [];
  const cursors = new Set<string | undefined>();
  // Ends when a cursor repeats: the last page's is undefined, like the first request's.
  for (let cursor: string | undefined; !cursors.has(cursor);) {
    cursors.add(cursor);
    const page = await client.listTools(cursor === undefined ? undefined : { cursor });
    listed.push(...page.tools);
    cursor = page.nextCursor;
  }
  const taken = new Set(listed.map(({ name }) => name));
  return Object.fromEntries(
    listed.map((tool) => {
      let name = tool.name.replace(/[^\w-]/g, "_").slice(0, 64);
      if (name !== tool.name && taken.has(name)) name = `${name.slice(0, 56)}_${shortHash(tool.name)}`;
      taken.add(name);
      return [name, toTool(client, tool)];
    }),
  );
}
