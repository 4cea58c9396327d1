export { agUIAgent } from "../integrations/ag-ui/agent.ts";
export { agUI } from "../integrations/ag-ui/backend.ts";

// The other types that appear in the signatures of these exports.
export type { AgUIAgentOptions } from "../integrations/ag-ui/agent.ts";
export type { AgUIOptions } from "../integrations/ag-ui/backend.ts";
export type { AgUITool } from "../integrations/ag-ui/run-input.ts";
export type { Backend, BackendTurn } from "../message/backend.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type * from "./types/events.ts";
export type * from "./types/messages.ts";
export type * from "./types/model.ts";
export type * from "./types/openai-messages.ts";
