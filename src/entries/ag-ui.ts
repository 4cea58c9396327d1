export { agUIAgent } from "../integrations/ag-ui/agent.ts";
export { agUI } from "../integrations/ag-ui/backend.ts";
