export { mcpTools } from "../adapters/mcp.ts";
