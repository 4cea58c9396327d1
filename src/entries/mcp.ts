export { mcpTools } from "../integrations/mcp.ts";

// The other types that appear in the signatures of these exports.
export type { MCPClient, MCPTool, MCPToolsOptions } from "../integrations/mcp.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type { StandardSchema, StandardSchemaIssue } from "../protocol/standard-schema.ts";
export type { ServerTool, ToolContext } from "../tools/tool.ts";
