import { fileNotesOf, TURN_FIELD, type ChatEdit, type MessageEdit, type TurnRequest } from "../../message/edits.ts";
import { toolCallsOf, waitsForUser } from "../../message/parts.ts";
import type { SavedChat } from "../../message/saved.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { AIStreamError } from "../../protocol/error.ts";
import { STOPPED, type Receipt } from "../../protocol/events.ts";
import { randomId } from "../../protocol/random-id.ts";
import { catchUp } from "./catch-up.ts";
import { faultOf } from "./check.ts";
import { createJobLine, idleTimer, within, type Job } from "./job-line.ts";
import { createLedger } from "./ledger.ts";
import { mergeFirstLoad, mergeRemovals } from "./merge.ts";
import { FLUSH_WAIT_MS, listenToPage, reportFailure, type Access } from "./saver-common.ts";
import type { SavedChatHost, Saver, TurnRecord } from "./saver-types.ts";
import { noticeOf, type ChatChange, type ChatDeletion, type ChatStorage } from "./types.ts";

/** Some edits on their way, and what to do once the server has them. */
type Parcel = { edit: ChatEdit; land: () => void };

const CALL_LIMIT_MS = 30_000;
/** How often to look at an answer that another device is writing. */
const POLL_MS = 2000;
/** When a list is told to look for the title that a model may be writing. */
const TITLE_DELAYS_MS = [500, 2000, 6000, 20_000];
const ANCESTORS = 8;

/** A file that makes a request too large is stored without its content. */
function withoutFileData(edit: MessageEdit, isLeftOut: (index: number) => boolean): MessageEdit {
  const parts = edit.message.parts?.map((part, index) =>
    part.type === "file" && isLeftOut(index) ? { ...part, url: "", leftOut: "too_large" as const } : part,
  );
  return parts ? { ...edit, message: { ...edit.message, parts } } : edit;
}

/** The saver of a chat whose server is the record. Most of what is new goes with a turn's own request. */
export function createRecordSaver(_: ChatStorage, id: string, chat: SavedChatHost): Saver {
  const { tree, storage } = chat;
  const jobs = createJobLine(nextJob);
  const ledger = createLedger();
  /** The messages that have changed here, and of which the server may have to hear. */
  const due = new Set<string>();
  const ownReports = new WeakSet<object>();
  let access: Access = "not asked for";
  let needs: "nothing" | "to know what landed" | "a look" | "to confirm a deletion" = "nothing";
  let refusals: "none" | "too large" = "none";
  let savedLeaf: string | null = null;
  /** What the running turn's request carries, until it is known to have landed. */
  let inTurn: Parcel | undefined;
  let posted: string | undefined;
  let afterTurn: "to know what landed" | "a look" | undefined;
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
      const receipt = (await within(CALL_LIMIT_MS, () => storage().save(change, { leaving }))) as Receipt | undefined;
      life ??= receipt?.life;
      if (receipt?.isBehind && needs === "nothing") needs = "a look";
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

  const record: TurnRecord = {
    async request({ start, history, answer, signal }) {
      const answerId = answer.id;
      // A save that is on its way must not overtake this.
      await jobs.settled(FLUSH_WAIT_MS);
      if (signal.aborted) return {};
      const isFirstOfTurn = posted !== answerId;
      posted = answerId;
      takeEdits();
      const onPath = new Set([...history.map((message) => message.id), answerId]);
      inTurn = parcelOf(
        [...new Set([...due, answerId])].filter((one) => onPath.has(one) || !tree.nodes.has(one)),
        answer,
      );
      const without = new Map(
        history.map((message) => [message.id, fileNotesOf(message, tree.nodes.get(message.id)?.message)]),
      );
      const isTooLarge = (one: string, index: number) =>
        without.get(one)?.some(([at, why]) => at === index && why === "too_large") ?? false;
      const request: TurnRequest = {
        ...inTurn.edit,
        messages: inTurn.edit.messages.map((edit) =>
          withoutFileData(edit, (index) => isTooLarge(edit.message.id, index)),
        ),
        answerId,
        parentId: start.parentId,
        createdAt: start.createdAt,
        // Two tabs that both send a queued message make the same request.
        requestId: isFirstOfTurn && !start.message.status ? answerId : randomId(),
        from: answer.parts.length,
        isRetry: !!start.message.status && start.message.status !== "done",
        isUnread: access !== "open",
        without: [...without].filter(([, notes]) => notes.length),
      };
      return { [TURN_FIELD]: request };
    },
    begun: (message) => ledger.compareCalls(message),
    hear(event) {
      // Somebody else has stopped it, perhaps by deleting the chat.
      if (event.type === "end" && event.reason === STOPPED) afterTurn ??= "to know what landed";
      if (event.type !== "start" || !event.receipt || !inTurn) return;
      if (life && life !== event.receipt.life) {
        const old = [...ledger.stored];
        mergeRemovals(chat, old);
        for (const one of old) ledger.forget(one);
      }
      life = event.receipt.life;
      if (event.receipt.isBehind) afterTurn = "a look";
      inTurn.land();
      inTurn = undefined;
      ledger.stored.add(posted!);
      report();
    },
    async claim({ id: answerId, parts }) {
      // Not by the stream: two devices can get one reply through two requests.
      const won = await storage().claim?.(
        id,
        `${toolCallsOf(parts).findIndex(({ state }) => state === "ready")} ${answerId}`.slice(0, 200),
      );
      if (won === false) afterTurn = "a look";
      return won;
    },
    callChanged(callId) {
      chat.sync();
      const { message } = tree.nodes.get(chat.turn()!.id)!;
      ledger.callChanged(
        message.id,
        toolCallsOf(message.parts).findLastIndex((call) => call.id === callId),
      );
    },
    rested(answerId) {
      const node = tree.nodes.get(answerId);
      const { status, parts = [] } = { ...node?.message };
      const wasFollowed = posted !== answerId;
      if (node) ledger.answered(node);
      // The device that asked may go on with it, after its tools.
      const mayGoOn = status === "done" && (wasFollowed || afterTurn === "a look");
      if (mayGoOn && waitsForUser(parts)) for (const ms of [POLL_MS / 4, POLL_MS, POLL_MS * 3]) idleTimer(lookSoon, ms);
      if (needs === "nothing") needs = mayGoOn ? "a look" : (afterTurn ?? (inTurn ? "to know what landed" : needs));
      inTurn = posted = afterTurn = undefined;
      report();
      if (tree.layout().path.filter((one) => ledger.stored.has(one)).length <= 2)
        for (const ms of TITLE_DELAYS_MS) idleTimer(report, ms);
    },
    catchUp() {
      lookSoon();
      return jobs.settled(CALL_LIMIT_MS / 10);
    },
  };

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
