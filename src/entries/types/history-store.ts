// The types of a store for `history`. Each entry whose signatures use them exports them all.
export type { ChatHead, ChatWrite, HistoryStore, StoredChat, StoredMessage } from "../../server/history/types.ts";
