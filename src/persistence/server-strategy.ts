import type { Operation } from "../message/operations.ts";
import { MAX_OPERATIONS, type Cursor, type PullResponse, type PushResponse } from "../message/sync-protocol.ts";
import type { PersistenceController } from "./controller.ts";
import { callHistory, type HistoryConnection } from "./history-client.ts";
import { setBackgroundTimeout } from "./retry-queue.ts";
import type { TabChannel } from "./tab-channel.ts";
import { ServerTurnSync } from "./server-turn-sync.ts";
import type { PullResult, Strategy, StrategyListener } from "./strategy.ts";
import type { TurnSync } from "./turn-sync.ts";
import { createChangeNotice } from "./types.ts";

/** When to tell the lists to look for the title that a model may be writing after a chat's first answer. */
const TITLE_DELAYS_MS = [500, 2000, 6000, 20_000];
/** A first answer can follow a greeting and a system message. */
const MAX_MESSAGES_OF_NEW_CHAT = 4;

/** A server that is merely slow gets more time after a failure. */
function getPatience(failures: number): number {
  return Math.min(1 + failures, 3);
}

/** Keeps a chat on a server that has the `history` option. */
export class ServerStrategy implements Strategy {
  readonly isServer = true;
  readonly #chatId: string;
  readonly #getConnection: () => HistoryConnection;
  readonly #reports: TabChannel;
  /** The notices that this strategy has sent, which tell its own chat nothing new. */
  readonly #ownNotices = new WeakSet<object>();

  constructor(chatId: string, getConnection: () => HistoryConnection, reports: TabChannel) {
    this.#chatId = chatId;
    this.#getConnection = getConnection;
    this.#reports = reports;
  }

  createTurnSync(controller: PersistenceController): TurnSync {
    return new ServerTurnSync(controller);
  }

  pull(since: Cursor | undefined, failures: number): Promise<PullResult> {
    const call = { do: "pull", id: this.#chatId, since } as const;
    return callHistory<PullResponse>(this.#getConnection(), "GET", call, { patience: getPatience(failures) });
  }

  push(
    operations: Operation[],
    { scope, since, failures }: { scope: string; since: Cursor | undefined; failures: number },
  ): Promise<PushResponse> {
    const call = { do: "push", id: this.#chatId, scope } as const;
    return callHistory(this.#getConnection(), "POST", call, {
      body: { since, operations },
      patience: getPatience(failures),
    });
  }

  pushBeforeLeaving(operations: Operation[], scope: string): void {
    this.push(operations.slice(0, MAX_OPERATIONS), { scope, since: undefined, failures: 0 }).catch(() => {});
  }

  subscribe(listener: StrategyListener): () => void {
    return this.#reports.subscribe((report) => {
      if (report.id !== this.#chatId || this.#ownNotices.has(report)) return;
      if ("deleted" in report) listener.onDeletion();
      else listener.onChange();
    });
  }

  announceChange(): void {
    const notice = createChangeNotice(this.#chatId);
    this.#ownNotices.add(notice);
    this.#reports.emit(notice);
  }

  announceTurnEnd(messageCount: number): void {
    this.announceChange();
    if (messageCount > MAX_MESSAGES_OF_NEW_CHAT) return;
    for (const delayMs of TITLE_DELAYS_MS) setBackgroundTimeout(() => this.announceChange(), delayMs);
  }
}
