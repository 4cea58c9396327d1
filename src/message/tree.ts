import { cancelOpenCalls } from "./parts.ts";
import { haveSameItems } from "../utils/same-items.ts";
import type { SavedMessage } from "./saved.ts";
import type { ChatMessage } from "./types.ts";

type Layout = { children: Map<string | null, string[]>; path: string[]; queue: string[] };

/** Every version of every message, and the one path through them that is showing. Nodes are replaced, never changed. */
export type MessageTree = {
  nodes: ReadonlyMap<string, SavedMessage>;
  /** The ids that this side has put or removed. Whoever saves them takes them out. */
  edited: Set<string>;
  /** The last revision of each node that is gone, so that neither an old copy nor a new one is mistaken for the other. */
  removed: ReadonlyMap<string, Pick<SavedMessage, "revision" | "createdAt">>;
  layout(): Layout;
  /** The last message that is showing. */
  leafId(): string | null;
  /** Takes a node, or its removal, from storage. */
  adopt(id: string, node?: SavedMessage): void;
  /** Makes the next revision of a node, or a new node. */
  update(id: string, changes: Partial<SavedMessage>): void;
  remove(id: string): void;
  /** Turns the path so that it goes through this message. */
  show(id: string | null): void;
  parentOf(id: string): string | null;
  versionsOf(id: string): string[];
  /** The messages as the app sees them. Only `runningId` can be streaming. */
  view(runningId?: string): { messages: ChatMessage[]; queued: ChatMessage[] };
  /** Whether this is the very message that `view` gave for its node. */
  isShownAs(message: ChatMessage): boolean;
};

/** An answer that nobody writes any more was stopped. */
export function stopIfStreaming(message: ChatMessage): ChatMessage {
  return message.status === "streaming"
    ? { ...message, status: "stopped", parts: cancelOpenCalls(message.parts) }
    : message;
}

export function createTree(clock: () => number): MessageTree {
  const nodes = new Map<string, SavedMessage>();
  const removed = new Map<string, Pick<SavedMessage, "revision" | "createdAt">>();
  const edited = new Set<string>();
  const chosen = new Map<string | null, string>();
  const views = new WeakMap<ChatMessage, ChatMessage>();
  let layout: Layout | undefined;
  let messages: ChatMessage[] = [];
  let queued: ChatMessage[] = [];
  // With the same layout, a token changes one message, and only that one is looked at.
  let changedSinceView: Set<string> | undefined;
  let viewedAsRunning: string | undefined;
  let newestAt = 0;

  // A message whose parent is gone is a root, so that it can still be reached.
  const parentOf = (id: string) => nodes.get(nodes.get(id)?.parentId as string)?.message.id ?? null;

  function layOut(): Layout {
    const made: Layout = { children: new Map(), path: [], queue: [] };
    for (const node of [...nodes.values()].sort((a, b) => a.createdAt - b.createdAt)) {
      const { id } = node.message;
      const parentId = parentOf(id);
      if (node.queued) made.queue.push(id);
      else if (!made.children.get(parentId)?.push(id)) made.children.set(parentId, [id]);
    }
    let last: string | null = null;
    while (made.children.has(last)) {
      const versions: string[] = made.children.get(last)!;
      const choice: string | undefined = chosen.get(last);
      last = choice !== undefined && versions.includes(choice) ? choice : versions.at(-1)!;
      made.path.push(last);
    }
    return made;
  }

  function viewOf(id: string, runningId?: string): ChatMessage {
    const { message, queued: waits } = nodes.get(id)!;
    const versions = waits ? [] : tree.versionsOf(id);
    const branch = versions.length > 1 ? { index: versions.indexOf(id), count: versions.length } : undefined;
    const shown = id === runningId ? message : stopIfStreaming(message);
    let view = views.get(message) ?? message;
    if (view.branch?.index !== branch?.index || view.branch?.count !== branch?.count || view.status !== shown.status) {
      view = { ...shown, ...(branch && { branch }) };
      views.set(message, view);
    }
    return view;
  }

  function viewsOf(ids: string[], before: ChatMessage[], runningId?: string): ChatMessage[] {
    const next = ids.map((id) => viewOf(id, runningId));
    return haveSameItems(before, next) ? before : next;
  }

  function adopt(id: string, node?: SavedMessage) {
    const old = nodes.get(id);
    const staysInPlace = node && old?.parentId === node.parentId && !old.queued && !node.queued;
    if (staysInPlace) changedSinceView?.add(id);
    else layout = changedSinceView = undefined;
    if (node) {
      nodes.set(id, node);
      newestAt = Math.max(newestAt, node.createdAt);
    } else if (old) {
      nodes.delete(id);
      chosen.delete(id);
      removed.set(id, { revision: old.revision, createdAt: old.createdAt });
    }
  }

  const tree: MessageTree = {
    nodes,
    edited,
    removed,
    adopt,
    parentOf,
    layout: () => (layout ??= layOut()),
    leafId: () => tree.layout().path.at(-1) ?? null,
    versionsOf: (id) => tree.layout().children.get(parentOf(id)) ?? [],
    isShownAs(message) {
      const own = nodes.get(message.id)?.message;
      return !!own && message === (views.get(own) ?? own);
    },
    update(id, changes) {
      const old = nodes.get(id);
      const createdAt = changes.createdAt ?? old?.createdAt ?? Math.max(newestAt + 1, clock());
      const revision = ((old ?? removed.get(id))?.revision ?? 0) + 1;
      adopt(id, { parentId: null, ...old, createdAt, revision, ...changes } as SavedMessage);
      edited.add(id);
    },
    remove(id) {
      adopt(id);
      edited.add(id);
    },
    show(id) {
      // Counted, because a damaged record could hold a loop.
      for (let left = nodes.size; id !== null && left--; id = parentOf(id)) chosen.set(parentOf(id), id);
      layout = changedSinceView = undefined;
    },
    view(runningId) {
      const { path, queue } = tree.layout();
      if (!changedSinceView || runningId !== viewedAsRunning) {
        messages = viewsOf(path, messages, runningId);
        queued = viewsOf(queue, queued);
      } else {
        for (const id of changedSinceView) {
          const index = path.lastIndexOf(id);
          if (index < 0) continue;
          messages = [...messages];
          messages[index] = viewOf(id, runningId);
        }
      }
      changedSinceView = new Set();
      viewedAsRunning = runningId;
      return { messages, queued };
    },
  };
  return tree;
}
