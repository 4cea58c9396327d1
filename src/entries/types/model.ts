// The types of a model. Each entry whose signatures use them exports them all.
export type { Model, ModelContext, ToolDefinition } from "../../model/model.ts";
