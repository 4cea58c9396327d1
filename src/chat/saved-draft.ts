import type { DraftDatabase } from "../persistence/draft-database.ts";
import type { StorageScope } from "../persistence/scope.ts";
import { createRandomId } from "../utils/random-id.ts";
import { EMPTY_DRAFT, isEmptyDraft, type Draft } from "./draft.ts";
import { DraftSaver, type SentDraft } from "./draft-saver.ts";
import { createDraftStore, getReadyFiles, type DraftStore } from "./draft-store.ts";
import type { ChatEngine } from "./engine.ts";
import { readLegacyDraft, removeLegacyDraft } from "./legacy-drafts.ts";
import { chatInternals } from "./store.ts";
import type { ChatStore } from "./types.ts";

/** What the drafts of one storage share. */
export type DraftContext = {
  scope: StorageScope;
  /** Absent if drafts are kept in memory only. */
  database: DraftDatabase | undefined;
  /** The storage's name, if the drafts that 0.2.0 left for it may be opened. */
  legacyName: string | undefined;
  notifyOtherTabs(chatId: string): void;
};

/** What was typed while nobody was confirmed. `guess` is the last known user at that time. */
type UnconfirmedDraft = { saver: DraftSaver; guess: string | undefined };

/** The draft of a chat that has a storage. It has one draft for each user, and `store` shows that of the confirmed one. */
export class SavedDraft {
  readonly store: DraftStore;
  readonly #chatId: string;
  readonly #context: DraftContext;
  readonly #saversByScope = new Map<string, DraftSaver>();
  #unconfirmed: UnconfirmedDraft | undefined;
  /** Unconfirmed drafts whose author may have left. Only the user whom they were typed for gets them back. */
  #hidden: UnconfirmedDraft[] = [];
  /** The chat that last used this draft. A saved chat gets a new store each time it is opened. */
  #chat: ChatStore | undefined;

  constructor(chatId: string, context: DraftContext) {
    this.#chatId = chatId;
    this.#context = context;
    this.store = createDraftStore({
      onChange: (draft) => {
        void this.#getSaver().save(draft);
      },
      send: (chat, draft, remaining) => this.#send(chat, draft, remaining),
    });
    this.showConfirmedUser();
    this.#openLegacyDraft();
  }

  /** Returns the draft of the confirmed user, and when it last changed in this page. */
  getConfirmed(): { draft: Draft; time: number } | undefined {
    const { confirmed } = this.#context.scope;
    return confirmed === undefined ? undefined : this.#saversByScope.get(confirmed);
  }

  /** Switches to the draft of whoever is confirmed now. */
  showConfirmedUser(): void {
    const { confirmed } = this.#context.scope;
    if (confirmed !== undefined) {
      const saver = this.#getSaver();
      this.reopen();
      for (const hidden of this.#hidden) {
        if (hidden.guess === undefined || hidden.guess === confirmed) saver.absorb(hidden.saver);
      }
      if (this.#unconfirmed) saver.absorb(this.#unconfirmed.saver);
      this.#hidden = [];
      this.#unconfirmed = undefined;
    }
    this.#publish();
  }

  /** Hides what was typed while nobody was confirmed, for when no composer is left and the user may sign out. */
  hideUnconfirmed(): void {
    if (!this.#unconfirmed) return;
    this.#hidden.push(this.#unconfirmed);
    this.#unconfirmed = undefined;
    this.#publish();
  }

  /** Like `refresh`. An empty composer also opens any draft that another tab has left. */
  reopen(): void {
    if (this.#context.scope.confirmed === undefined) return;
    const saver = this.#getSaver();
    if (isEmptyDraft(saver.draft)) void saver.load();
    else void saver.refresh();
  }

  /** Catches up with other tabs. */
  refresh(): void {
    if (this.#context.scope.confirmed !== undefined) void this.#getSaver().refresh();
  }

  /** Forgets the draft of one user, or of all. The caller deletes the records. */
  reset(scope?: string): void {
    for (const [saverScope, saver] of this.#saversByScope) {
      if (scope === undefined || scope === saverScope) saver.reset();
    }
    this.#unconfirmed = undefined;
    this.#hidden = [];
    this.#publish();
  }

  /** Deletes the records of sent drafts whose messages are safe, and brings back those whose messages were lost. */
  settleSent(chat: ChatStore | undefined = this.#chat): void {
    this.#chat = chat;
    const engine = chat && chatInternals.get(chat)?.engine;
    const saver = this.#findSaver();
    if (!engine || !saver) return;
    for (const sent of saver.sent) {
      if (sent.restored) this.#settleRestored(engine, saver, sent);
      else this.#settleOwn(engine, saver, sent);
    }
  }

  #settleOwn({ persistence, loadingFiles }: ChatEngine, saver: DraftSaver, sent: SentDraft): void {
    if (!persistence || loadingFiles.has(sent.messageId)) return;
    const { pending } = persistence;
    const isUnsent = pending.unsent.some(({ operation }) => {
      return operation.type === "send" && operation.message.id === sent.messageId;
    });
    if (isUnsent && this.#context.scope.localName === undefined) return;
    saver.sent.delete(sent);
    void pending.outboxWrites.then(() => saver.releaseSent(sent));
  }

  #settleRestored(engine: ChatEngine, saver: DraftSaver, sent: SentDraft): void {
    const { persistence } = engine;
    if (persistence?.loadState !== "loaded" || persistence.isSuspended) return;
    if (persistence.scope !== this.#context.scope.confirmed) return;
    const node = engine.tree.nodes.get(sent.messageId);
    // A message is queued as stopped until its files have been added to it.
    const lacksFiles = node?.queued !== undefined && node.message.status === "stopped";
    saver.releaseSent(sent, !node || lacksFiles ? sent.restored : undefined);
    this.#publish();
    if (lacksFiles) this.#chat?.unqueue(sent.messageId);
  }

  #send(chat: ChatStore, draft: Draft, remaining: Draft): void {
    const id = createRandomId();
    this.#getSaver().markSent(id, remaining);
    const sending = chat.sendMessage({ id, text: draft.text, files: getReadyFiles(draft) });
    this.settleSent(chat);
    void sending.then(() => this.settleSent());
  }

  #openLegacyDraft(): void {
    const { legacyName } = this.#context;
    const draft = legacyName === undefined ? undefined : readLegacyDraft(legacyName, this.#chatId);
    if (legacyName === undefined || !draft) return;
    void this.#getSaver().save(draft);
    removeLegacyDraft(legacyName, this.#chatId);
    this.#publish();
  }

  #publish(): void {
    this.store.replace(this.#findSaver()?.draft ?? EMPTY_DRAFT);
  }

  #findSaver(): DraftSaver | undefined {
    const { confirmed } = this.#context.scope;
    return confirmed === undefined ? this.#unconfirmed?.saver : this.#saversByScope.get(confirmed);
  }

  #getSaver(): DraftSaver {
    const existing = this.#findSaver();
    if (existing) return existing;
    const { confirmed, lastKnown } = this.#context.scope;
    const saver = this.#createSaver(lastKnown, confirmed === undefined);
    if (confirmed === undefined) this.#unconfirmed = { saver, guess: lastKnown };
    else this.#saversByScope.set(confirmed, saver);
    return saver;
  }

  #createSaver(scope: string | undefined, isUnconfirmed: boolean): DraftSaver {
    const { database } = this.#context;
    if (!database || scope === undefined) return new DraftSaver();
    return new DraftSaver({
      database,
      address: { scope, chatId: this.#chatId },
      isUnconfirmed,
      onRead: () => {
        this.#publish();
        this.settleSent();
      },
      onWritten: () => this.#context.notifyOtherTabs(this.#chatId),
    });
  }
}
