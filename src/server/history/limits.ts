// The limits on what a client may store. They keep the memory that one request needs well under 512 MB.
import { createError, type AIStreamError } from "../../protocol/error.ts";

/** Of an owner, a chat or a message. Two such ids fit in a Postgres index entry, however they are escaped. */
export const MAX_ID_LENGTH = 200;
export const MAX_TITLE_LENGTH = 200;

const MAX_CHAT_MESSAGES = 50_000;
const MAX_CHAT_CHARACTERS: number = 2 ** 26;
/** Parsed JSON takes memory in proportion to its number of values, which its length does not reveal. */
export const MAX_CHAT_VALUES = 3_000_000;
/** A chat that is past `MAX_CHAT_VALUES` still accepts messages this small, so tool results cannot end a chat. */
const SMALL_MESSAGE_VALUES = 100;
/** Every write repeats all of a chat's leases, and competes with their holders. */
export const MAX_CHAT_LEASES = 100;

/** The size of a message, or of all the messages of a chat, as JSON. */
export type Size = { messages: number; characters: number; bytes: number; values: number };

export const NO_SIZE: Size = { messages: 0, characters: 0, bytes: 0, values: 0 };

/** Returns `a + b`, or `a - b` if `sign` is -1. */
export function addSizes(a: Size, b: Size, sign: 1 | -1 = 1): Size {
  return {
    messages: a.messages + sign * b.messages,
    characters: a.characters + sign * b.characters,
    bytes: a.bytes + sign * b.bytes,
    values: a.values + sign * b.values,
  };
}

export function createChatLimitError(limit: string): AIStreamError {
  return createError("too_large", `This chat is over the limit of ${limit}. Start a new one.`, { forUser: true });
}

/** Throws if a write grows a chat past a limit. `largestValues` is the most that it puts into one message. */
export function validateChatSize(before: Size, after: Size, largestValues: number): void {
  if (after.messages > before.messages && after.messages > MAX_CHAT_MESSAGES) {
    throw createChatLimitError(`${MAX_CHAT_MESSAGES} messages`);
  }
  if (after.characters > before.characters && after.characters > MAX_CHAT_CHARACTERS) {
    throw createChatLimitError(`${MAX_CHAT_CHARACTERS} characters`);
  }
  if (after.values > before.values && after.values > MAX_CHAT_VALUES && largestValues > SMALL_MESSAGE_VALUES) {
    throw createChatLimitError(`${MAX_CHAT_VALUES} JSON values`);
  }
}

export function createQuotaError(maxBytesPerOwner: number): AIStreamError {
  const message = `Your chats are over the limit of ${maxBytesPerOwner} bytes. Delete a chat to make room.`;
  return createError("too_large", message, { forUser: true });
}
