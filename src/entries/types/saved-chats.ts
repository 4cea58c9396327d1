// The types of a saved chat. Each entry whose signatures use them exports them all.
export type { ChatQuery, ChatSummary, SavedChat, SavedMessage } from "../../message/saved.ts";
