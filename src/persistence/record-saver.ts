import type { SavedChat } from "../message/saved.ts";
import type { ChatMessage } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { SaveAck } from "../protocol/events.ts";
import { catchUp } from "./catch-up.ts";
import { faultOf } from "./check.ts";
import { createJobLine, idleTimer, within, type Job } from "./job-line.ts";
import { createLedger } from "./ledger.ts";
import { mergeFirstLoad, mergeRemovals } from "./merge.ts";
import { withoutFileData, type Parcel } from "./parcel.ts";
import { FLUSH_WAIT_MS, listenToPage, reportFailure, type Access } from "./saver-common.ts";
import type { SavedChatHost, Saver } from "./saver-types.ts";
import { createTurnRecord, type Look } from "./turn-record.ts";
import { noticeOf, type ChatChange, type ChatDeletion, type ChatStorage } from "./types.ts";

const CALL_LIMIT_MS = 30_000;
/** How often to look at an answer that another device is writing. */
const POLL_MS = 2000;
const ANCESTORS = 8;

/** The saver of a chat whose server is the record. Most of what is new goes with a turn's own request. */
export function createRecordSaver(_: ChatStorage, id: string, chat: SavedChatHost): Saver {
  const { tree, storage } = chat;
  const jobs = createJobLine(nextJob);
  const ledger = createLedger();
  /** The messages that have changed here, and of which the server may have to hear. */
  const due = new Set<string>();
  const ownReports = new WeakSet<object>();
  let access: Access = "not asked for";
  let needs: "nothing" | Look | "to confirm a deletion" = "nothing";
  let refusals: "none" | "too large" = "none";
  let savedLeaf: string | null = null;
  let life: string | undefined;
  let pollTimer: ReturnType<typeof setTimeout> | undefined;
  let unwatch: (() => void) | undefined;

  function report() {
    const notice = noticeOf(id);
    ownReports.add(notice);
    storage().record?.report(notice);
  }

  function takeEdits() {
    chat.sync();
    if (tree.edited.size && access === "open") {
      for (const one of chat.unsavedInitial) due.add(one);
      chat.unsavedInitial.clear();
    }
    for (const one of tree.edited) due.add(one);
    tree.edited.clear();
  }

  function parcelOf(ids: string[], answer?: ChatMessage): Parcel {
    const nodes = ids.flatMap((one) => tree.nodes.get(one) ?? []).sort((a, b) => a.createdAt - b.createdAt);
    const edits = nodes.flatMap((node) => {
      const isRunning = node.message.id === chat.turn()?.id;
      if (!isRunning) ledger.compareCalls(node.message);
      const found = ledger.editOf(isRunning && answer ? { ...node, message: answer } : node, isRunning);
      if (!found) due.delete(node.message.id);
      return found ? { ...found, node } : [];
    });
    const removed = ids.filter((one) => !tree.nodes.has(one));
    const leafId = tree.leafId();
    return {
      edit: {
        id,
        leafId,
        removed,
        messages: edits.map(({ edit }) => edit),
        life,
        ancestors: tree
          .layout()
          .path.filter((one) => ledger.stored.has(one))
          .slice(-ANCESTORS),
      },
      land() {
        savedLeaf = leafId;
        for (const { land, node } of edits) {
          land();
          if (tree.nodes.get(node.message.id) === node) due.delete(node.message.id);
        }
        for (const one of removed) if (!tree.nodes.has(one) && due.delete(one)) ledger.forget(one);
      },
    };
  }

  function parcelOfTurn(history: ChatMessage[], answer: ChatMessage): Parcel {
    takeEdits();
    const onPath = new Set([...history.map((message) => message.id), answer.id]);
    const ids = [...new Set([...due, answer.id])].filter((one) => onPath.has(one) || !tree.nodes.has(one));
    return parcelOf(ids, answer);
  }

  /** What must be saved apart from a turn. A request that is on its way has the chat up to its answer. */
  function parcelToSave(): Parcel | undefined {
    const turn = chat.turn();
    const isAsking = turn?.state() === "requesting";
    function isHeld(one: string) {
      const node = tree.nodes.get(one);
      // One that is stopped may only be waiting for its files to be read.
      if (node?.queued) return node.message.status === "stopped" && !ledger.stored.has(one);
      return isAsking && (one === turn.id || !ledger.stored.has(turn.id));
    }
    const parcel = parcelOf([...due].filter((one) => !isHeld(one)));
    const { messages, removed, leafId } = parcel.edit;
    return messages.length || removed.length || (!turn && ledger.stored.has(leafId!) && leafId !== savedLeaf)
      ? parcel
      : undefined;
  }

  function nextJob(): Job | undefined {
    if (access === "unread") return open;
    if (access !== "open") return undefined;
    if (needs !== "nothing") return look;
    const parcel = parcelToSave();
    return parcel && (() => save(parcel));
  }

  function adopt(stored: SavedChat | null | undefined, work: () => void) {
    chat.change(() => {
      const wasSaved = savedLeaf === tree.leafId() || !ledger.stored.size;
      work();
      if (wasSaved) savedLeaf = tree.leafId();
    });
    // With `resume`, the chat has begun to follow it.
    const isWritten = stored?.messages.some(
      ({ message }) => message.status === "streaming" && message.id !== chat.turn()?.id,
    );
    clearTimeout(pollTimer);
    if (isWritten) pollTimer = idleTimer(() => unwatch && lookSoon(), POLL_MS);
  }

  async function open(failures: number) {
    const stored = await within(CALL_LIMIT_MS, () => storage().load(id)).catch((cause: unknown) => {
      reportFailure(chat, "opened", cause);
      if (!failures) chat.change(() => chat.onLoaded(false));
      throw cause;
    });
    const fault = stored && faultOf(stored);
    const found = fault ? undefined : stored;
    access = fault ? "unreadable" : "open";
    if (fault) reportFailure(chat, "opened", new Error(fault));
    else chat.onError(null);
    life = found?.life ?? life;
    adopt(found, () => {
      if (found) mergeFirstLoad(chat, found);
      for (const copy of found?.messages ?? []) ledger.heard(copy);
      savedLeaf = tree.leafId();
      chat.onLoaded(!!found);
    });
  }

  function onDeleted() {
    chat.change(() => {
      const ids = [...tree.nodes.keys()];
      mergeRemovals(chat, ids);
      for (const one of [...ids, ...due]) ledger.forget(one);
      for (const set of [due, tree.edited, chat.unsavedInitial]) set.clear();
      life = undefined;
      chat.onDeleted();
    });
    chat.onError(null);
  }

  function enterLife(next: string | undefined) {
    if (life && life !== next) {
      const old = [...ledger.stored];
      mergeRemovals(chat, old);
      for (const one of old) ledger.forget(one);
    }
    life = next;
  }

  /** It is not worth holding saves back for, so a look that fails is not repeated. */
  async function look() {
    const purpose = needs;
    needs = "nothing";
    const [turnBefore, knownBefore] = [chat.turn()?.id, ledger.stored.size];
    const stored = await within(CALL_LIMIT_MS, () => storage().load(id)).catch(() => "failed" as const);
    if (stored === "failed" || (stored && faultOf(stored))) return;
    // What was read may be older than what a turn has brought since.
    if (turnBefore !== chat.turn()?.id || knownBefore !== ledger.stored.size) return void (needs = purpose);
    if (!stored) return life || ledger.stored.size || purpose === "to confirm a deletion" ? onDeleted() : undefined;
    const isAnother = life && life !== stored.life;
    if (isAnother) onDeleted();
    life = stored.life;
    if (purpose === "to know what landed" && !isAnother)
      return stored.messages.forEach(({ message }) => tree.nodes.has(message.id) && ledger.stored.add(message.id));
    adopt(stored, () => {
      if (chat.unsavedInitial.size) mergeFirstLoad(chat, stored);
      const last = tree.nodes.get(tree.leafId()!)?.message;
      for (const { message } of stored.messages) if (due.has(message.id)) ledger.stored.add(message.id);
      const { messages, removed } = parcelOf([...due]).edit;
      const own = new Set([...removed, ...messages.map(({ message }) => message.id), chat.turn()?.id]);
      catchUp(chat, ledger, stored, (one) => own.has(one));
      if (last?.error && !tree.nodes.get(tree.leafId()!)?.message.error) chat.onRecovered();
    });
  }

  async function save({ edit, land }: Parcel, leaving = false) {
    const messages =
      refusals === "too large" ? edit.messages.map((one) => withoutFileData(one, () => true)) : edit.messages;
    const change = { ...noticeOf(id), ...edit, messages } as ChatChange;
    ownReports.add(change);
    try {
      const receipt = (await within(CALL_LIMIT_MS, () => storage().save(change, { leaving }))) as SaveAck | undefined;
      life ??= receipt?.life;
      if (receipt?.isBehind) lookNext("a look");
      chat.onError(null);
    } catch (cause) {
      const { code } = Object(cause) as AIStreamError;
      if (code === "too_large" && refusals === "none") return void (refusals = "too large");
      reportFailure(chat, "saved", cause);
      // What the server will never take must not hold all later changes back.
      if (code !== "too_large" && code !== "bad_request") throw cause;
    }
    refusals = "none";
    land();
  }

  function lookNext(purpose: Look) {
    if (needs === "nothing") needs = purpose;
  }

  function lookSoon(purpose: typeof needs = "a look") {
    if (access === "open" && needs !== "to confirm a deletion") needs = purpose;
    jobs.poke(true);
  }

  function onReport(change: ChatChange | ChatDeletion) {
    if (change.id === id && !ownReports.has(change)) lookSoon("deleted" in change ? "to confirm a deletion" : "a look");
  }

  function saveBeforeLeaving() {
    takeEdits();
    const parcel = access === "open" && parcelOf([...due].filter((one) => one !== chat.turn()?.id));
    if (parcel && (parcel.edit.messages.length || parcel.edit.removed.length)) save(parcel, true).catch(() => {});
  }

  const onSeen = () => void (globalThis.document?.hidden || lookSoon());
  const pageEvents: Record<string, (event: Event) => void> = {
    pagehide: saveBeforeLeaving,
    pageshow: onSeen,
    visibilitychange: onSeen,
    online: onSeen,
    focus: ({ target }) => void ((target as Node | null)?.nodeType || onSeen()),
  };

  function flush() {
    takeEdits();
    jobs.poke(true);
    return jobs.settled(FLUSH_WAIT_MS);
  }

  const record = createTurnRecord(id, chat, {
    ledger,
    isOpen: () => access === "open",
    settled: () => jobs.settled(FLUSH_WAIT_MS),
    parcelOfTurn,
    enterLife,
    lookNext,
    lookSoon,
    catchUp() {
      lookSoon();
      return jobs.settled(CALL_LIMIT_MS / 10);
    },
    report,
  });

  return {
    record: () => record,
    flush,
    load() {
      if (access !== "not asked for") return;
      access = "unread";
      jobs.poke();
    },
    changed() {
      takeEdits();
      jobs.poke();
    },
    grew() {},
    watch(on) {
      if (on === !!unwatch) return;
      listenToPage(pageEvents, on);
      unwatch?.();
      unwatch = on ? (storage().subscribe?.(onReport) ?? (() => {})) : undefined;
      if (on && !chat.turn() && access === "open") lookSoon();
    },
  };
}
