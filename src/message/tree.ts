import { haveSameItems } from "../utils/same-items.ts";
import { cancelOpenCalls } from "./parts.ts";
import type { SavedMessage } from "./saved.ts";
import type { ChatMessage } from "./types.ts";

/** The structure of a tree, as message ids. Each list is in order, oldest first. */
type Layout = {
  /** The children of each message. The key `null` holds the versions of the first message. */
  children: Map<string | null, string[]>;
  /** The visible branch, from the first message to the last. */
  path: string[];
  /** The messages that wait to be sent. They are in neither `children` nor `path`. */
  queue: string[];
};

/**
 * A chat's messages. Editing or regenerating a message adds a sibling, called a version, so the messages form a tree.
 * One path through it is visible. Nodes are immutable: a change replaces the node.
 */
export type MessageTree = {
  nodes: ReadonlyMap<string, SavedMessage>;
  /** The ids that `put` and `remove` have changed, which may differ from the stored chat. */
  edited: Set<string>;
  /** Returns the tree's structure, which is cached until a message is added, moved or removed, or the path changes. */
  layout(): Layout;
  /** Returns the id of the last visible message. */
  leafId(): string | null;
  /** Sets a node that came from storage, or removes it if `node` is absent. This does not count as an edit. */
  adopt(id: string, node?: SavedMessage): void;
  put(node: SavedMessage): void;
  remove(id: string): void;
  /** Returns the `createdAt` for a new message. */
  getNextCreatedAt(): number;
  /** Returns the last message below `id`, following the versions that were last visible. Null means the chat's start. */
  findBranchEnd(id: string | null): string | null;
  /** Selects the branches that make this message visible. */
  show(id: string | null): void;
  /** Returns the parent's id. A message whose parent is missing counts as a root, so that it can still be reached. */
  getParentId(id: string): string | null;
  /** Returns the ids of this message and its siblings, oldest first. */
  getVersionIds(id: string): string[];
  /**
   * Returns the messages as the app sees them: with `branch`, and streaming only if they are `runningId`.
   * Unchanged messages and lists keep their identity, so that React can skip them.
   */
  view(runningId?: string): { messages: ChatMessage[]; queued: ChatMessage[] };
  /** Whether `message` is the same object that `view` returns for its node. */
  isShownAs(message: ChatMessage): boolean;
};

/** Marks a streaming message as stopped. Use it for an answer that nothing is writing, such as one loaded from storage. */
export function stopIfStreaming(message: ChatMessage): ChatMessage {
  if (message.status !== "streaming") return message;
  return { ...message, status: "stopped", parts: cancelOpenCalls(message.parts) };
}

/** Creates an empty tree. `clock` gives new messages their `createdAt`. */
export function createTree(clock: () => number): MessageTree {
  return new Tree(clock);
}

class Tree implements MessageTree {
  readonly nodes = new Map<string, SavedMessage>();
  readonly edited = new Set<string>();

  readonly #clock: () => number;
  /** The child that `show` selected under each parent. Where there is none, the newest child is visible. */
  readonly #selectedChild = new Map<string | null, string>();
  #latestCreatedAt = 0;
  #cachedLayout: Layout | undefined;
  /** Whether the layout has a message whose parent is missing, and may yet be added. */
  #hasOrphans = false;

  /** For each stored message that the app sees differently, the object that `view` returns in its place. */
  readonly #messageViews = new WeakMap<ChatMessage, ChatMessage>();
  #viewedMessages: ChatMessage[] = [];
  #viewedQueue: ChatMessage[] = [];
  #viewedRunningId: string | undefined;
  /**
   * The nodes that have been changed in place or appended since the last `view`, or `undefined` after any other change.
   * A streamed token changes one message, so `view` need not visit the others.
   */
  #changedSinceView: Set<string> | undefined;

  constructor(clock: () => number) {
    this.#clock = clock;
  }

  layout(): Layout {
    this.#cachedLayout ??= this.#computeLayout();
    return this.#cachedLayout;
  }

  leafId(): string | null {
    return this.layout().path.at(-1) ?? null;
  }

  getParentId(id: string): string | null {
    const parentId = this.nodes.get(id)?.parentId;
    if (parentId === undefined || parentId === null) return null;
    return this.nodes.get(parentId)?.message.id ?? null;
  }

  getVersionIds(id: string): string[] {
    return this.layout().children.get(this.getParentId(id)) ?? [];
  }

  adopt(id: string, node?: SavedMessage): void {
    const previous = this.nodes.get(id);
    const keepsItsPlace = node && previous && previous.parentId === node.parentId && !previous.queued && !node.queued;
    if (keepsItsPlace || (node && this.#tryAppend(node, previous))) this.#changedSinceView?.add(id);
    else this.#invalidateLayout();

    if (node) {
      this.nodes.set(id, node);
      this.#latestCreatedAt = Math.max(this.#latestCreatedAt, node.createdAt);
    } else if (previous) {
      this.nodes.delete(id);
      this.#selectedChild.delete(id);
    }
  }

  put(node: SavedMessage): void {
    this.adopt(node.message.id, node);
    this.edited.add(node.message.id);
  }

  getNextCreatedAt(): number {
    // A new message must sort last, even if the clock is behind that of the device that made the others.
    return Math.max(this.#latestCreatedAt + 1, this.#clock());
  }

  findBranchEnd(startId: string | null): string | null {
    const layout = this.layout();
    let id = startId !== null && this.nodes.has(startId) ? startId : null;
    // The depth is limited because the parents in a corrupt record could form a cycle.
    for (let depth = 0; depth < this.nodes.size; depth++) {
      const childId = this.#findVisibleChild(layout, id);
      if (childId === undefined) break;
      id = childId;
    }
    return id;
  }

  remove(id: string): void {
    this.adopt(id, undefined);
    this.edited.add(id);
  }

  show(id: string | null): void {
    let childId = id;
    // The depth is limited because the parents in a corrupt record could form a cycle.
    for (let depth = 0; childId !== null && depth < this.nodes.size; depth++) {
      const parentId = this.getParentId(childId);
      this.#selectedChild.set(parentId, childId);
      childId = parentId;
    }
    if (this.#cachedLayout?.path.at(-1) !== id) this.#invalidateLayout();
  }

  view(runningId?: string): { messages: ChatMessage[]; queued: ChatMessage[] } {
    const { path, queue } = this.layout();
    if (this.#changedSinceView) {
      const startedOrEnded = runningId === this.#viewedRunningId ? [] : [this.#viewedRunningId, runningId];
      for (const id of [...this.#changedSinceView, ...startedOrEnded]) {
        if (id !== undefined) this.#updateViewedMessage(id, path.lastIndexOf(id), runningId);
      }
    } else {
      this.#viewedMessages = this.#viewList(path, this.#viewedMessages, runningId);
    }
    this.#viewedQueue = this.#viewList(queue, this.#viewedQueue, undefined);
    this.#changedSinceView = new Set();
    this.#viewedRunningId = runningId;
    return { messages: this.#viewedMessages, queued: this.#viewedQueue };
  }

  isShownAs(message: ChatMessage): boolean {
    const stored = this.nodes.get(message.id)?.message;
    if (!stored) return false;
    return message === (this.#messageViews.get(stored) ?? stored);
  }

  #updateViewedMessage(id: string, index: number, runningId: string | undefined): void {
    if (index === -1) return;
    const message = this.#viewMessage(id, runningId);
    if (message === this.#viewedMessages[index]) return;
    this.#viewedMessages = [...this.#viewedMessages];
    this.#viewedMessages[index] = message;
  }

  /**
   * Updates the layout for a message that joins the end of the queue or of the visible branch, so that sending one does
   * not lay out a long chat again. Returns false for any other change.
   */
  #tryAppend(node: SavedMessage, previous: SavedMessage | undefined): boolean {
    const layout = this.#cachedLayout;
    const { id } = node.message;
    if (!layout || this.#hasOrphans || layout.children.has(id)) return false;
    if (node.queued) {
      if (previous || node.createdAt < this.#latestCreatedAt) return false;
      layout.queue = [...layout.queue, id];
      return true;
    }
    if ((previous && !previous.queued) || node.parentId !== this.leafId()) return false;
    layout.queue = layout.queue.filter((queuedId) => queuedId !== id);
    layout.children.set(node.parentId, [id]);
    layout.path = [...layout.path, id];
    return true;
  }

  #invalidateLayout(): void {
    this.#cachedLayout = undefined;
    this.#changedSinceView = undefined;
  }

  #computeLayout(): Layout {
    const layout: Layout = { children: new Map(), path: [], queue: [] };
    const oldestFirst = [...this.nodes.values()].sort((a, b) => a.createdAt - b.createdAt);
    this.#hasOrphans = oldestFirst.some(({ parentId }) => parentId !== null && !this.nodes.has(parentId));
    for (const { message, queued } of oldestFirst) {
      if (queued) {
        layout.queue.push(message.id);
        continue;
      }
      const parentId = this.getParentId(message.id);
      const siblings = layout.children.get(parentId);
      if (siblings) siblings.push(message.id);
      else layout.children.set(parentId, [message.id]);
    }

    let id = this.#findVisibleChild(layout, null);
    while (id !== undefined) {
      layout.path.push(id);
      id = this.#findVisibleChild(layout, id);
    }
    return layout;
  }

  #findVisibleChild(layout: Layout, parentId: string | null): string | undefined {
    const children = layout.children.get(parentId) ?? [];
    const selected = this.#selectedChild.get(parentId);
    return selected !== undefined && children.includes(selected) ? selected : children.at(-1);
  }

  #viewList(ids: string[], previous: ChatMessage[], runningId: string | undefined): ChatMessage[] {
    const messages = ids.map((id) => this.#viewMessage(id, runningId));
    return haveSameItems(previous, messages) ? previous : messages;
  }

  #viewMessage(id: string, runningId: string | undefined): ChatMessage {
    const node = this.nodes.get(id);
    if (!node) throw new Error(`The message "${id}" is in the layout but not in the tree.`);
    const versions = node.queued ? [] : this.getVersionIds(id);
    const branch = versions.length > 1 ? { index: versions.indexOf(id), count: versions.length } : undefined;
    const message = id === runningId ? node.message : stopIfStreaming(node.message);

    const cached = this.#messageViews.get(node.message) ?? node.message;
    const hasSameBranch = cached.branch?.index === branch?.index && cached.branch?.count === branch?.count;
    if (hasSameBranch && cached.status === message.status) return cached;

    const view = { ...message, ...(branch && { branch }) };
    this.#messageViews.set(node.message, view);
    return view;
  }
}
