// A 0.2.0 page claims an answer's browser tools with a key, and a current page with the operation `claimTools`. That
// operation takes the same key, so that only one of the two pages runs the tools.
import type { ChatTransaction } from "./transaction.ts";

const REMEMBERED_CLAIMS = 20;
const MAX_KEY_LENGTH = 200;

/** Returns the key for the tools of an answer that start with the call at index `nth`. */
export function getClaimKey(answerId: string, nth: number): string {
  return `${nth} ${answerId}`.slice(0, MAX_KEY_LENGTH);
}

export function addClaim(chat: ChatTransaction, key: string): void {
  chat.metadata = { ...chat.metadata, claims: [...chat.metadata.claims, key].slice(-REMEMBERED_CLAIMS) };
}

/** Releases the claims on the calls of an answer from index `from` on, whose indexes other calls are about to take. */
export function releaseClaims(chat: ChatTransaction, answerId: string, from: number): void {
  const claims = chat.metadata.claims.filter((key) => {
    const nth = Number.parseInt(key, 10);
    return nth < from || key !== getClaimKey(answerId, nth);
  });
  chat.metadata = { ...chat.metadata, claims };
}
