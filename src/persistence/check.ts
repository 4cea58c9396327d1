import { FORMAT_VERSION, type SavedChat, type SavedMessage } from "../message/saved.ts";

function isWhole(saved: SavedMessage | undefined): boolean {
  const parts = saved?.message?.parts;
  return (
    Array.isArray(parts) &&
    saved!.revision >= 0 &&
    typeof saved!.message.id === "string" &&
    parts.every((part) => part?.type && (part.type !== "text" || typeof part.text === "string"))
  );
}

/** Why a record cannot be opened, if so. */
export function faultOf(chat: SavedChat): string | undefined {
  if (chat.version > FORMAT_VERSION) return "It was saved by a newer version.";
  const whole = chat.version === FORMAT_VERSION && Array.isArray(chat.messages) && chat.messages.every(isWhole);
  return whole ? undefined : "It is damaged.";
}
