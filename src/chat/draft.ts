// A draft is what the user has entered in a chat and has not sent yet. This file has its types, and functions on them.
import type { FilePart } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";

/** A file in the composer. It has `part` once it is read, or `error` if it was refused. */
export type Attachment = { key: number; name: string; part?: FilePart; error?: AIStreamError };

/** An edit of a message that has not been saved. `removedFiles` are indexes into the message's files. */
export type MessageEdit = { messageId: string; text: string; removedFiles: number[] };

export type Draft = { text: string; attachments: Attachment[]; edits: MessageEdit[] };

export const EMPTY_DRAFT: Draft = { text: "", attachments: [], edits: [] };

let lastAttachmentKey = 0;

/** Keys are unique in the page, so that drafts can be merged. */
export function createAttachment(fields: Omit<Attachment, "key">): Attachment {
  lastAttachmentKey++;
  return { key: lastAttachmentKey, ...fields };
}

export function toAttachment(part: FilePart): Attachment {
  return createAttachment({ name: part.name ?? "", part });
}

export function isEmptyDraft({ text, attachments, edits }: Draft): boolean {
  return text === "" && attachments.length === 0 && edits.length === 0;
}

export function findEdit({ edits }: Draft, messageId: string): MessageEdit | undefined {
  return edits.find((edit) => edit.messageId === messageId);
}

/** Returns a draft with the content of `first`, followed by that of `second`. */
export function mergeDrafts(first: Draft, second: Draft): Draft {
  if (isEmptyDraft(first)) return second;
  if (isEmptyDraft(second)) return first;
  return {
    text: [first.text, second.text].filter(Boolean).join("\n"),
    attachments: [...first.attachments, ...second.attachments],
    edits: [...first.edits.filter(({ messageId }) => !findEdit(second, messageId)), ...second.edits],
  };
}

/** Adds what was entered while a draft was loading. An app that fills the composer on each visit must not repeat itself. */
export function mergeIntoLoaded(loaded: Draft, entered: Draft): Draft {
  return mergeDrafts(loaded, loaded.text.startsWith(entered.text) ? { ...entered, text: "" } : entered);
}
