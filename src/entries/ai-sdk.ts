export { fromLanguageModel } from "../integrations/ai-sdk/language-model/model.ts";
export { aiSDK } from "../integrations/ai-sdk/backend.ts";

// The other types that appear in the signatures of these exports.
export type { AISDKLanguageModel, LanguageModelOptions } from "../integrations/ai-sdk/language-model/model.ts";
export type { Backend, BackendTurn } from "../message/backend.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type * from "./types/events.ts";
export type * from "./types/messages.ts";
export type * from "./types/model.ts";
export type * from "./types/openai-messages.ts";
