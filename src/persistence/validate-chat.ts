import { FORMAT_VERSION, type SavedChat, type SavedMessage } from "../message/saved.ts";

/** Checks what a storage has returned, which may have any shape. Returns the reason if it cannot be opened. */
export function findChatProblem(chat: SavedChat): string | undefined {
  if (chat.version > FORMAT_VERSION) return "It was saved by a newer version.";
  const isValid =
    chat.version === FORMAT_VERSION && Array.isArray(chat.messages) && chat.messages.every(isValidMessage);
  return isValid ? undefined : "It is damaged.";
}

function isValidMessage(saved: SavedMessage | undefined): boolean {
  if (!saved?.message || !(saved.revision >= 0)) return false;
  const { id, parts } = saved.message;
  if (typeof id !== "string" || !Array.isArray(parts)) return false;
  return parts.every((part) => part?.type && (part.type !== "text" || typeof part.text === "string"));
}
