export { testHistoryStore } from "../testing/history-store/test-history-store.ts";
export { mockAIStream } from "../testing/mock-ai-stream.ts";
export type { Script, ScriptStep } from "../testing/script.ts";
export { scriptedModel } from "../testing/scripted-model.ts";

// The other types that appear in the signatures of these exports.
export type { MaybePromise } from "../protocol/events.ts";
export type { ScriptControls, ScriptOptions, ScriptedAnswer } from "../testing/script.ts";
export type * from "./types/events.ts";
export type * from "./types/history-store.ts";
export type * from "./types/messages.ts";
export type * from "./types/model.ts";
export type * from "./types/saved-chats.ts";
