import type { SavedMessage } from "./saved.ts";

/** A message as operations see it. */
export type ChatNode = SavedMessage & {
  /** The indexes, among its tool calls, of those that a browser has begun to run. Only they accept a late result. */
  browserCalls?: number[] | undefined;
};

/** A chat that operations can change: the page's tree, a copy of a saved chat, or a server's transaction. */
export type ChatState<Node extends ChatNode = ChatNode> = {
  /** The last message of the branch that the user is viewing. */
  leafId: string | null;
  get(id: string): Node | undefined;
  put(node: Node): void;
  remove(id: string): void;
  /** Returns the messages, queued or not, whose parent is one of `parentIds`. */
  findChildren(parentIds: ReadonlySet<string>): Node[];
};

/** Stores the next revision of a node. */
export function updateNode(state: ChatState, node: ChatNode, changes: Partial<ChatNode>): void {
  state.put({ ...node, revision: node.revision + 1, ...changes });
}

/** A chat state that records changes on top of stored messages, and leaves those untouched. */
export class ChatOverlay implements ChatState {
  leafId: string | null;
  /** The new node of each changed message, or undefined if it was removed. */
  readonly changes: Map<string, ChatNode | undefined> = new Map();
  readonly #stored: ReadonlyMap<string, SavedMessage>;

  constructor(stored: ReadonlyMap<string, SavedMessage>, leafId: string | null) {
    this.#stored = stored;
    this.leafId = leafId;
  }

  get(id: string): ChatNode | undefined {
    return this.changes.has(id) ? this.changes.get(id) : this.#stored.get(id);
  }

  put(node: ChatNode): void {
    const { id } = node.message;
    const stored = this.#stored.get(id);
    // A storage keeps the copy with the higher revision, so a message that is removed and added again must outrank it.
    const isOutranked = stored !== undefined && stored.revision > node.revision;
    this.changes.set(id, isOutranked ? { ...node, revision: stored.revision + 1 } : node);
  }

  remove(id: string): void {
    this.changes.set(id, undefined);
  }

  findChildren(parentIds: ReadonlySet<string>): ChatNode[] {
    return this.getAll().filter(({ parentId }) => parentId !== null && parentIds.has(parentId));
  }

  getAll(): ChatNode[] {
    const ids = new Set([...this.#stored.keys(), ...this.changes.keys()]);
    return [...ids].flatMap((id) => this.get(id) ?? []);
  }
}
