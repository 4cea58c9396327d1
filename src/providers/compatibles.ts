// Adapts the order of turns and the ids of tool calls for OpenAI-compatible services, which are often stricter than
// OpenAI itself.
import type { Conversation, Turn } from "./conversation.ts";
import { createQuirkFix, type RequestFix } from "./request-fixes.ts";
import {
  ensureEndsWithUser,
  ensureReplyAfterResults,
  ensureStartsWithUser,
  mergeConsecutiveTurns,
  normalizeCallIds,
} from "./turns.ts";

const NINE_CHARACTER_ID = /^[a-z\d]{9}$/i;

/** Returns the turns in an order that the conversation's quirks allow, with call ids that match `defaultIdPattern`. */
export function normalizeTurnOrder(conversation: Conversation, defaultIdPattern: RegExp): Turn[] {
  const { quirks } = conversation;
  const mustAlternate = quirks.includes("alternating roles");
  const idPattern = quirks.includes("nine-character ids") ? NINE_CHARACTER_ID : defaultIdPattern;

  let turns = normalizeCallIds(conversation.turns, idPattern, { allowDuplicates: !mustAlternate });
  if (mustAlternate) {
    turns = mergeConsecutiveTurns(turns);
    turns = ensureStartsWithUser(turns);
    turns = ensureReplyAfterResults(turns);
  }
  return quirks.includes("ends with the user") ? ensureEndsWithUser(turns) : turns;
}

/** Recognises errors about the order of turns or about call ids, and turns on the quirk that avoids each. */
export const ROLE_ORDER_FIXES: RequestFix[] = [
  createQuirkFix("nine-character ids", /call ids? .*length (of )?9/i),
  createQuirkFix("alternating roles", /alternat|Unexpected role|successive (user|assistant)/i),
  createQuirkFix("ends with the user", /last (role|message)|end(ing)? with a (user|model)|prefill/i),
];
