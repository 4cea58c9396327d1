// Converts between drafts and the records in which `DraftDatabase` keeps them, and chooses which records a tab opens.
import type { FilePart } from "../message/types.ts";
import type { DraftAddress, DraftDatabase, DraftRecord } from "../persistence/draft-database.ts";
import { createError } from "../protocol/error.ts";
import { createRandomId } from "../utils/random-id.ts";
import { createAttachment, type Attachment, type Draft } from "./draft.ts";

const TAB_ID_KEY = "octet-chat:tab:1";

const fileIds = new WeakMap<FilePart, string>();
let tabId: string | undefined;

/** Returns an id that lasts through reloads, by which a tab tells its own drafts from those of other tabs. */
export function getTabId(): string {
  if (tabId !== undefined) return tabId;
  tabId = createRandomId();
  try {
    tabId = sessionStorage.getItem(TAB_ID_KEY) ?? tabId;
    sessionStorage.setItem(TAB_ID_KEY, tabId);
  } catch {
    // The browser may forbid sessionStorage. A reload then opens the newest draft of the chat.
  }
  return tabId;
}

export function getFileId(part: FilePart): string {
  const fileId = fileIds.get(part) ?? createRandomId();
  fileIds.set(part, fileId);
  return fileId;
}

export function toRecord({ text, attachments, edits }: Draft, draftId: string = createRandomId()): DraftRecord {
  const accepted = attachments.filter(({ error }) => !error);
  const files = accepted.map(({ name, part }) => ({ name, fileId: part && getFileId(part) }));
  return { id: createRandomId(), draftId, tabId: getTabId(), time: Date.now(), text, files, edits };
}

/** Reads a record's files, unless they are among `known`. A file that is missing becomes an attachment with an error. */
export async function toDraft(
  database: DraftDatabase,
  address: DraftAddress,
  { text, files, edits }: DraftRecord,
  known: Attachment[] = [],
): Promise<Draft> {
  async function readAttachment({ name, fileId }: DraftRecord["files"][number]): Promise<Attachment> {
    const knownPart = known.find(({ part }) => part && getFileId(part) === fileId)?.part;
    const part = knownPart ?? (fileId === undefined ? undefined : await database.readFile(address, fileId));
    if (!part || fileId === undefined) {
      const error = createError("storage", `${name || "A file"} was not saved. Attach it again.`, { forUser: true });
      return createAttachment({ name, error });
    }
    fileIds.set(part, fileId);
    return createAttachment({ name, part });
  }
  return { text, attachments: await Promise.all(files.map(readAttachment)), edits };
}

export function isEmptyRecord({ text, files, edits }: DraftRecord): boolean {
  return text === "" && files.length === 0 && edits.length === 0;
}

/**
 * Chooses from a chat's records, newest first, those that this tab opens, oldest first: its own draft, or else the
 * newest. Whatever the same tab typed before the server had confirmed its user is a part of that draft.
 */
export function selectRecordsToOpen(records: DraftRecord[]): DraftRecord[] {
  const drafts = records.filter((record) => record.messageId === undefined && !isEmptyRecord(record));
  const newest = drafts.find((record) => record.tabId === getTabId()) ?? drafts[0];
  const fromSameTab = drafts.filter((record) => record.tabId === newest?.tabId);
  const confirmed = fromSameTab.find(({ isUnconfirmed }) => !isUnconfirmed);
  return fromSameTab.filter((record) => record === confirmed || record.isUnconfirmed).toReversed();
}

/** Whether `next` has all the text and files of `previous`. */
export function isContinuation(previous: DraftRecord, next: DraftRecord): boolean {
  const hasFiles = previous.files.every(({ fileId }) => next.files.some((file) => file.fileId === fileId));
  return hasFiles && next.text.includes(previous.text);
}
