export { mcpTools } from "../integrations/mcp.ts";
