// Reads the drafts that version 0.2.0 kept in sessionStorage.
import type { FilePart } from "../message/types.ts";
import { toAttachment, type Draft } from "./draft.ts";

type LegacyDraft = { text: string; attachments: { part?: FilePart }[] };

/** A draft's key is this prefix and the chat's id. */
function getKeyPrefix(storageName: string): string {
  return JSON.stringify(["octet-chat draft", 1, storageName]);
}

export function listLegacyDrafts(storageName: string): string[] {
  const prefix = getKeyPrefix(storageName);
  try {
    return Object.keys(sessionStorage).flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []));
  } catch {
    // sessionStorage is missing or blocked.
    return [];
  }
}

export function readLegacyDraft(storageName: string, chatId: string): Draft | undefined {
  try {
    const json = sessionStorage.getItem(getKeyPrefix(storageName) + chatId);
    if (json === null) return undefined;
    const { text, attachments } = JSON.parse(json) as LegacyDraft;
    if (typeof text !== "string") return undefined;
    return { text, attachments: attachments.flatMap(({ part }) => (part ? toAttachment(part) : [])), edits: [] };
  } catch {
    // sessionStorage is missing or blocked, or holds something else.
    return undefined;
  }
}

export function removeLegacyDraft(storageName: string, chatId: string): void {
  try {
    sessionStorage.removeItem(getKeyPrefix(storageName) + chatId);
  } catch {
    // sessionStorage is missing or blocked.
  }
}
