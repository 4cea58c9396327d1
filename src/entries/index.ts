export { createAIStreamClient, type AIStreamClient, type AIStreamListener } from "../client/callback-client.ts";
export { decodeProviderStream } from "../model/parsers/decode-provider.ts";
export { readAIStream } from "../message/read.ts";
export { decodeAIStream } from "../protocol/decode.ts";
export { encodeAIStream } from "../protocol/encode.ts";
export { AIStreamError } from "../protocol/error.ts";
export { computeAICompletionCost, type ModelPricing } from "../protocol/usage.ts";
export { createAIStreamServer, type AIStreamServer } from "../server/server.ts";
export { createChat } from "../chat/create-chat.ts";
export { scalePhoto } from "../chat/files/scale-photo.ts";
export { indexedDBStorage } from "../persistence/indexed-db.ts";
export { memoryStorage } from "../persistence/memory.ts";
export { serverStorage } from "../persistence/server-storage.ts";

// The other types that appear in the signatures of these exports.
export type { Backend, BackendTurn } from "../message/backend.ts";
export type { Answer, Outcome as AnswerOutcome } from "../message/types.ts";
export type { OwnerResolver } from "../model/failures.ts";
export type { ServerStorageOptions } from "../persistence/server-storage.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type { AIStreamServerOptions, HistoryOptions, ResumeOptions, ServerOptions } from "../server/options.ts";
export type * from "./types/chat.ts";
export type * from "./types/events.ts";
export type * from "./types/history-store.ts";
export type * from "./types/messages.ts";
export type * from "./types/model.ts";
export type * from "./types/openai-messages.ts";
export type * from "./types/saved-chats.ts";
export type * from "./types/stream-store.ts";
