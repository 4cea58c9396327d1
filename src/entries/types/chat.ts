// The types of a chat's options and state. Each entry whose signatures use them exports them all.
export type { RunOptions as RequestOptions, RunStatus as RequestStatus } from "../../chat/run.ts";
export type { AIStreamStatus } from "../../chat/stream-store.ts";
export type {
  AttachmentOptions,
  BrowserTool,
  ChatActions,
  ChatOptions,
  ChatSnapshot,
  ChatStatus,
  ChatStore,
  MessageInput,
} from "../../chat/types.ts";
export type { ConnectionOptions } from "../../client/connect.ts";
export type { ChatChange, ChatDeletion, ChatStorage } from "../../persistence/types.ts";
