import { createListeners } from "../utils/listeners.ts";
import type { ChatChange, ChatDeletion } from "./types.ts";

type Report = ChatChange | ChatDeletion;

/** Carries a storage's reports of changes to its subscribers, in this tab and in the browser's other tabs. */
export class TabChannel {
  readonly #name: string | undefined;
  readonly #listeners = createListeners<Report>();
  #channel: BroadcastChannel | undefined;

  /** Without a name, reports stay in this tab. */
  constructor(name: string | undefined) {
    this.#name = name;
  }

  subscribe(listener: (report: Report) => void): () => void {
    this.#open();
    return this.#listeners.subscribe(listener);
  }

  emit(report: Report): void {
    this.emitInThisTab(report);
    this.#open();
    this.emitToOtherTabs(report);
  }

  emitInThisTab(report: Report): void {
    this.#listeners.emit(report);
  }

  emitToOtherTabs(report: Report): void {
    this.#channel?.postMessage(report);
  }

  readonly #open = (): void => {
    if (this.#channel || this.#name === undefined || typeof BroadcastChannel === "undefined") return;
    this.#channel = new BroadcastChannel(this.#name);
    this.#channel.addEventListener("message", ({ data }) => this.emitInThisTab(data as Report));
    // In Node, an open channel would keep the process alive.
    (this.#channel as { unref?(): void }).unref?.();
    // A message to a page in the back-forward cache would evict it.
    globalThis.addEventListener?.("pagehide", this.#close);
    globalThis.addEventListener?.("pageshow", this.#open);
  };

  readonly #close = (): void => {
    this.#channel?.close();
    this.#channel = undefined;
  };
}
