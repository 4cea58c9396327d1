import { createRandomId } from "../utils/random-id.ts";

/** The id under which a chat is stored when it has `storage` and no `id`. */
export const DEFAULT_CHAT_ID = "default";

/** Returns a version 4 UUID for a new chat. `crypto.randomUUID` is missing on pages that are not served over HTTPS. */
export function createChatId(): string {
  const hex = createRandomId();
  const variant = "89ab".charAt(parseInt(hex.charAt(16), 16) % 4);
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20)}`;
}
