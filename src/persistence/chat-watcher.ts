// Tells a `PersistenceController` when to push or pull, from the page's events, other tabs and changes of user.
import type { PersistenceController } from "./controller.ts";
import { watchPage } from "./page-events.ts";

export class ChatWatcher {
  /** Whether the chat has a subscriber or a running answer. */
  isChatInUse = false;
  /** Whether the page is closing, or is in the back-forward cache. */
  isPageLeaving = false;
  readonly #controller: PersistenceController;
  /** The functions that end the subscriptions. It is empty while nothing is watched. */
  #unsubscribers: (() => void)[] = [];

  constructor(controller: PersistenceController) {
    this.#controller = controller;
  }

  /** Watches while the chat is in use, or has changes to send. */
  update(isChatInUse: boolean, isRunning: boolean): void {
    const controller = this.#controller;
    const isBackInUse = isChatInUse && !this.isChatInUse;
    this.isChatInUse = isChatInUse;
    controller.storageScope.setRunning(controller.chatId, isRunning);
    if (isBackInUse && controller.loadState === "loaded") this.#catchUp(isRunning);

    const shouldWatch = isChatInUse || controller.pending.unsent.length > 0;
    if (!shouldWatch) {
      for (const unsubscribe of this.#unsubscribers.splice(0)) unsubscribe();
    } else if (this.#unsubscribers.length === 0) {
      this.#unsubscribers = [this.#watchPage(), this.#watchStorage(), this.#watchUser()];
    }
  }

  /** Others may have changed the chat, or signed in, while nothing was watched. */
  #catchUp(isRunning: boolean): void {
    const controller = this.#controller;
    if (controller.isSuspended) controller.requestPull("urgent");
    else if (this.#unsubscribers.length === 0 && !isRunning) controller.requestPull();
    else return;
    controller.scheduleNow();
  }

  #watchPage(): () => void {
    const controller = this.#controller;
    return watchPage({
      onActive: () => {
        const hasOutbox = controller.storageScope.localName !== undefined;
        if (controller.strategy.isServer || this.isPageLeaving || hasOutbox) controller.requestPull();
        this.isPageLeaving = false;
        controller.scheduleNow();
      },
      // A phone may end a hidden page with no further event.
      onHidden: () => {
        controller.turns.saveProgress();
        controller.scheduleNow();
      },
      onLeave: () => {
        controller.turns.saveProgress();
        this.isPageLeaving = true;
        controller.pusher.pushBeforeLeaving();
      },
    });
  }

  #watchStorage(): () => void {
    const controller = this.#controller;
    return controller.strategy.subscribe({
      onChange(changes) {
        if (changes && controller.loadState === "loaded") controller.update(() => controller.applyChanges(changes));
        else controller.requestPull();
      },
      onDeletion() {
        controller.puller.deletionTime = controller.pending.latestTime;
        if (controller.loadState === "unreadable") controller.loadState = "failed";
        controller.requestPull("urgent");
        controller.scheduleNow();
      },
    });
  }

  #watchUser(): () => void {
    const controller = this.#controller;
    let handledUser: string | undefined;
    return controller.storageScope.subscribe(() => {
      const user = controller.storageScope.confirmed;
      if (user === handledUser) return;
      handledUser = user;
      if (user === undefined || controller.scope === undefined || user === controller.scope) return;
      controller.suspend();
      controller.requestPull("urgent");
      controller.scheduleNow();
    });
  }
}
