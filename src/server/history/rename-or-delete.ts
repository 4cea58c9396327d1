import type { HistoryCall } from "../../message/edits.ts";
import { callDatabase, escapeKey, readChat, type ChatRef } from "./chat-reader.ts";
import { toResultRow } from "./commit.ts";
import type { HistoryStore } from "./types.ts";

/**
 * Renames or deletes a chat, unless a call with the same `opId` has done so. A repeat that arrives late would otherwise
 * undo a later rename, or delete a new chat with the same id.
 */
export async function renameOrDeleteOnce(
  store: HistoryStore,
  ref: ChatRef,
  call: Exclude<HistoryCall, { do: "list" }>,
): Promise<void> {
  const { opId } = call;
  // A chat that cannot be read, as one from a newer version, must still be possible to delete.
  const read = opId === undefined ? undefined : await readChat(ref, { opIds: [opId] }).catch(() => undefined);
  if (opId !== undefined && read?.results.has(opId)) return;

  const owner = escapeKey(ref.owner);
  const id = escapeKey(ref.id);
  if (call.do === "delete" && read) await callDatabase(async () => ref.database.keepResults?.(owner, id));
  // The store's own methods do the work, since an app may have wrapped them, to delete its other data too.
  if (call.do === "rename") await store.rename(ref.owner, ref.id, call.title);
  else await store.delete(ref.owner, ref.id);
  if (opId === undefined || !read) return;

  const results = [toResultRow(opId, { version: 0 }, read.now)];
  await callDatabase(() => ref.database.addResults(owner, id, results));
}
