import { SEARCH_SLOT } from "./database.ts";
import type { ChatRow, ChunkRow, DatabaseQuery, DatabaseRows, DatabaseWrite, MessageRow } from "./database.ts";

/** The rows of one chat in memory, with the reads and writes of a `HistoryDatabase`. */
export class MemoryRows {
  chat: ChatRow;
  readonly #messages = new Map<string, MessageRow>();
  /** By message and then by slot. */
  readonly #chunks = new Map<string, Map<number, ChunkRow[]>>();

  constructor(chat: ChatRow) {
    this.chat = chat;
  }

  clone(): MemoryRows {
    const copy = new MemoryRows(this.chat);
    for (const [id, message] of this.#messages) copy.#messages.set(id, message);
    for (const [id, slots] of this.#chunks) copy.#chunks.set(id, new Map(slots));
    return copy;
  }

  read({ messages: filter, contentIds }: DatabaseQuery): Pick<DatabaseRows, "chat" | "messages" | "chunks"> {
    let messages: MessageRow[];
    if ("ids" in filter) {
      messages = [...new Set(filter.ids)].flatMap((id) => this.#messages.get(id) ?? []);
    } else if ("changedAfter" in filter) {
      messages = [...this.#messages.values()].filter(({ chatVersion }) => chatVersion > filter.changedAfter);
    } else {
      const { minDepth, maxDepth } = filter;
      messages = [...this.#messages.values()].filter(({ depth }) => depth >= minDepth && depth <= maxDepth);
    }
    const slots = [...new Set(contentIds)].flatMap((id) => [...(this.#chunks.get(id) ?? [])]);
    const chunks = slots.flatMap(([slot, slotChunks]) => (slot === SEARCH_SLOT ? [] : slotChunks));
    return { chat: this.chat, messages, chunks };
  }

  /** The caller has checked `expectedEtag`. */
  write(change: Omit<DatabaseWrite, "expectedEtag" | "results">): void {
    this.chat = change.chat;
    for (const id of change.removedMessageIds) {
      this.#messages.delete(id);
      this.#chunks.delete(id);
    }
    for (const { messageId, slot, start } of change.truncations) {
      const slots = this.#chunks.get(messageId);
      const kept = slots?.get(slot)?.filter((chunk) => chunk.start < start);
      if (kept) slots?.set(slot, kept);
    }
    for (const message of change.messages) this.#messages.set(message.id, message);
    for (const chunk of change.chunks) {
      const slots = this.#chunks.get(chunk.messageId) ?? new Map<number, ChunkRow[]>();
      this.#chunks.set(chunk.messageId, slots);
      slots.set(chunk.slot, [...(slots.get(chunk.slot) ?? []), chunk]);
    }
  }

  /** Whether the title or the search text of any message contains `word`. */
  contains(word: string): boolean {
    if (this.chat.searchText.includes(word)) return true;
    return [...this.#chunks.values()].some((slots) => slots.get(SEARCH_SLOT)?.some(({ text }) => text.includes(word)));
  }
}
