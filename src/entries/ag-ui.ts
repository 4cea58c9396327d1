export { agUIAgent } from "../adapters/ag-ui-agent.ts";
export { agUI } from "../backends/ag-ui/backend.ts";
