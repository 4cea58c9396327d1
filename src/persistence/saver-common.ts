import { createError, getErrorMessage } from "../protocol/error.ts";
import type { SavedChatHost } from "./saver-types.ts";

/** Only a chat that could be read may be written, so that a damaged one stays as it is. */
export type Access = "not asked for" | "unread" | "open" | "unreadable";

export const FLUSH_WAIT_MS = 1000;

export function reportFailure(chat: SavedChatHost, verb: "opened" | "saved", cause: unknown): void {
  chat.onError(createError("storage", `This chat could not be ${verb}. ${getErrorMessage(cause)}`, { cause }));
}

export function listenToPage(listeners: Record<string, (event: Event) => void>, on: boolean): void {
  // Capturing, so that the last save comes before a storage closes its connection.
  for (const [type, listener] of Object.entries(listeners)) {
    globalThis[on ? "addEventListener" : "removeEventListener"]?.(type, listener, true);
  }
}
