import { FORMAT_VERSION, getDefaultTitle, type SavedChat, type SavedMessage } from "../message/saved.ts";
import { faultOf } from "./check.ts";
import { createJobLine, idleTimer, within, type Job } from "./job-line.ts";
import { isNews, isRemoved, mergeFirstLoad, mergeMessage, mergeRemovals } from "./merge.ts";
import { createRation } from "./ration.ts";
import { FLUSH_WAIT_MS, listenToPage, reportFailure, type Access } from "./saver-common.ts";
import type { SavedChatHost, Saver } from "./saver-types.ts";
import { looseJSON, storable } from "./storable.ts";
import type { ChatChange, ChatDeletion, ChatStorage } from "./types.ts";

const PARTIAL_SAVE_MS = 1000;
const LOAD_LIMIT_MS = 5000;
const SAVE_LIMIT_MS = 20_000;

export function createSaver(storage: ChatStorage, id: string, chat: SavedChatHost): Saver {
  const { tree } = chat;
  const jobs = createJobLine(nextJob);
  const mayGrow = createRation();
  /** Edits that must be saved now. Those of a running answer stay in `tree.edited` until they are due. */
  const due = new Set<string>();
  /** Removals that storage has yet to report back, by when the message may be there again. */
  const ownRemovals = new Set<string>();
  let access: Access = "not asked for";
  let inFlight: string[] = [];
  let savedLeaf: string | null | undefined;
  let lastSeen: "nothing" | "the chat" = "nothing";
  let needs: "nothing" | "a look" | "to undo late saves" = "nothing";
  let ownDeletions = 0;
  let page: "here" | "leaving" = "here";
  let partialTimer: ReturnType<typeof setTimeout> | undefined;
  let unwatch: (() => void) | undefined;

  const hasEdits = () => due.size > 0 || (savedLeaf !== undefined && savedLeaf !== tree.leafId());

  function nextJob(): Job | undefined {
    if (access === "unread") return open;
    if (access !== "open") return undefined;
    if (needs !== "nothing") return needs === "a look" ? look : undoLateSaves;
    return hasEdits() && page === "here" ? save : undefined;
  }

  /** Takes in what came from storage. Where that leaves the view is no choice of this tab's, and no reason to save. */
  function adopt(work: () => void, then?: () => void) {
    chat.change(() => {
      const wasSaved = savedLeaf === undefined || savedLeaf === tree.leafId();
      work();
      if (wasSaved) savedLeaf = lastSeen === "the chat" ? tree.leafId() : undefined;
      then?.();
    });
  }

  async function open(failures: number) {
    let stored: SavedChat | null | undefined;
    try {
      stored = await within(LOAD_LIMIT_MS * 2 ** Math.min(failures, 4), () => storage.load(id));
    } catch (cause) {
      reportFailure(chat, "opened", cause);
      if (!failures) chat.change(() => chat.onLoaded(false));
      throw cause;
    }
    const fault = stored && faultOf(stored);
    const found = fault ? undefined : stored;
    access = fault ? "unreadable" : "open";
    if (fault) reportFailure(chat, "opened", new Error(fault));
    else chat.onError(null);
    if (found) lastSeen = "the chat";
    adopt(
      () => found && mergeFirstLoad(chat, found),
      () => chat.onLoaded(!!found),
    );
  }

  /** Catches up with what changed while nobody watched. It is not worth holding saves back for. */
  async function look() {
    needs = "nothing";
    // What is reported during the load is newer than what the load gives.
    const before = [...tree.nodes.keys()];
    const stored = await within(LOAD_LIMIT_MS, () => storage.load(id)).catch(() => "failed" as const);
    if (stored === "failed" || (stored ? faultOf(stored) : lastSeen === "nothing")) return;
    const kept = new Set(stored?.messages.map(({ message }) => message.id));
    lastSeen = stored ? "the chat" : "nothing";
    adopt(() => {
      const isOwn = (one: string) =>
        due.has(one) || tree.edited.has(one) || chat.unsavedInitial.has(one) || one === chat.turn()?.id;
      const gone = before.filter((one) => !kept.has(one) && !isOwn(one));
      mergeRemovals(chat, gone);
      for (const copy of stored?.messages ?? []) if (!due.has(copy.message.id)) mergeMessage(chat, copy);
    });
  }

  /** A save that was on its way when the chat was deleted has brought some of it back. */
  async function undoLateSaves() {
    const stored = await within(SAVE_LIMIT_MS, () => storage.load(id));
    const ids = stored && !faultOf(stored) ? stored.messages.map(({ message }) => message.id) : undefined;
    const dead = ids?.filter((one) => tree.removed.has(one) && !tree.nodes.has(one)) ?? [];
    // Another tab may have begun anew under this id.
    if (ids && dead.length < ids.length) for (const one of dead) due.add(one);
    else if (ids) {
      ownDeletions++;
      await within(SAVE_LIMIT_MS, () => storage.delete(id)).catch((cause: unknown) => {
        ownDeletions = 0;
        throw cause;
      });
    }
    needs = "nothing";
  }

  function changeOf(ids: string[], prepare: (node: SavedMessage) => SavedMessage): ChatChange {
    const { path, queue } = tree.layout();
    const question = [...path, ...queue].find((one) => tree.nodes.get(one)!.message.role === "user");
    return {
      version: FORMAT_VERSION,
      id,
      title: getDefaultTitle(tree.nodes.get(question!)?.message),
      updatedAt: Date.now(),
      leafId: tree.leafId(),
      messages: ids.flatMap((one) => tree.nodes.get(one) ?? []).map(prepare),
      removed: ids.filter((one) => !tree.nodes.has(one)),
    };
  }

  function takeDue(): string[] {
    const ids = [...new Set([...chat.unsavedInitial, ...due])];
    chat.unsavedInitial.clear();
    due.clear();
    return ids;
  }

  async function save(failures: number) {
    inFlight = takeDue();
    // One message that a storage cannot take must not hold the others back.
    const sizeOf = (one: string) => looseJSON(tree.nodes.get(one) ?? 0).length;
    const heldBack =
      failures && failures % 2 === 0 && inFlight.length > 1
        ? inFlight.reduce((a, b) => (sizeOf(a) > sizeOf(b) ? a : b))
        : undefined;
    const change = changeOf(
      inFlight.filter((one) => one !== heldBack),
      // Messages from the app may hold anything. A running answer came as JSON, and is too often saved to be checked.
      (node) => (node.message.status === "streaming" && !failures ? node : storable(node)),
    );
    for (const one of change.removed) ownRemovals.add(one);
    savedLeaf = change.leafId;
    try {
      await within(SAVE_LIMIT_MS * 2 ** Math.min(failures, 4), () => storage.save(change));
      if (heldBack) due.add(heldBack);
      else chat.onError(null);
    } catch (cause) {
      // Unless the chat was deleted meanwhile.
      if (savedLeaf === undefined) return;
      for (const one of inFlight) due.add(one);
      savedLeaf = "";
      reportFailure(chat, "saved", cause);
      throw cause;
    } finally {
      inFlight = [];
    }
  }

  /** There is no time to wait for the save before, so this one repeats it. */
  function saveBeforeLeaving() {
    markDue(() => true);
    if (access !== "open" || needs === "to undo late saves" || (!hasEdits() && !inFlight.length)) return;
    const ids = [...new Set([...inFlight, ...takeDue()])];
    savedLeaf = tree.leafId();
    (async () => storage.save(changeOf(ids, storable), { leaving: true }))().catch(() =>
      ids.forEach((one) => due.add(one)),
    );
  }

  function markDue(isDue: (node: SavedMessage) => boolean): boolean {
    chat.sync();
    const before = tree.edited.size;
    for (const one of tree.edited) {
      const node = tree.nodes.get(one);
      if (node && one === chat.turn()?.id && !isDue(node)) continue;
      due.add(one);
      tree.edited.delete(one);
    }
    return tree.edited.size < before;
  }

  function onDeletion() {
    if (ownDeletions) return void ownDeletions--;
    if (access === "unread" || access === "not asked for") return;
    if (savedLeaf !== undefined) needs = "to undo late saves";
    access = "open";
    chat.change(() => {
      mergeRemovals(chat, [...tree.nodes.keys()]);
      for (const set of [due, tree.edited, chat.unsavedInitial]) set.clear();
      [inFlight, savedLeaf, lastSeen] = [[], undefined, "nothing"];
      chat.onDeleted();
    });
    chat.onError(null);
  }

  function onReport(report: ChatChange | ChatDeletion) {
    if (report.id !== id) return;
    if ("deleted" in report) return onDeletion();
    if (access !== "open" || faultOf(report)) return;
    const removed = report.removed.filter((one) => !ownRemovals.delete(one) && tree.nodes.has(one));
    const news = report.messages.filter((copy) => isNews(chat, copy));
    for (const copy of report.messages) {
      if (!isRemoved(tree, copy) || ownRemovals.has(copy.message.id)) continue;
      // A tab that had not heard of its removal has saved it again.
      if (savedLeaf === undefined) needs = "to undo late saves";
      else due.add(copy.message.id);
      jobs.poke();
    }
    if (needs !== "to undo late saves" && tree.nodes.size) lastSeen = "the chat";
    if (!removed.length && !news.length) return;
    adopt(() => {
      if (chat.unsavedInitial.size) mergeFirstLoad(chat, report);
      for (const copy of news) mergeMessage(chat, copy);
      mergeRemovals(chat, removed);
      // A save that is on its way would bring them back.
      for (const one of removed) if (inFlight.includes(one)) due.add(one);
    });
  }

  const pageEvents: Record<string, () => void> = {
    pagehide() {
      page = "leaving";
      saveBeforeLeaving();
    },
    pageshow() {
      if (page === "leaving" && needs === "nothing") needs = "a look";
      page = "here";
      jobs.poke(true);
    },
    // A phone may end a hidden page with no further event.
    visibilitychange: () => void flush(),
    online: () => jobs.poke(true),
  };

  function start(hurry: boolean) {
    if (page === "leaving") saveBeforeLeaving();
    else jobs.poke(hurry);
  }

  function flush() {
    start(markDue(() => true));
    return jobs.settled(FLUSH_WAIT_MS);
  }

  let announcedId: string | undefined;
  return {
    flush,
    load() {
      if (access !== "not asked for") return;
      access = "unread";
      jobs.poke();
    },
    changed() {
      // A new answer is saved with its question.
      start(markDue(({ message }) => message.id !== announcedId));
      announcedId = chat.turn()?.id;
      if (announcedId) this.grew();
    },
    grew() {
      partialTimer ??= idleTimer(() => {
        partialTimer = undefined;
        markDue(mayGrow);
        start(false);
      }, PARTIAL_SAVE_MS);
    },
    watch(on) {
      if (on === !!unwatch) return;
      listenToPage(pageEvents, on);
      unwatch?.();
      unwatch = on ? (storage.subscribe?.(onReport) ?? (() => {})) : undefined;
      if (!on || access !== "open") return;
      if (needs === "nothing") needs = "a look";
      jobs.poke();
    },
  };
}
