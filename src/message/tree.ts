import { cancelOpenCalls } from "../../message/parts.ts";
import { sameItems } from "../../message/same-items.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { SavedMessage } from "../storage/types.ts";

type Layout = { children: Map<string | null, string[]>; path: string[]; queue: string[] };

/** Every version of every message, and the one path through them that is showing. Nodes are replaced, never changed. */
export type Tree = {
  nodes: Map<string, SavedMessage>;
  /** The ids that were put or removed since the last save. */
  unsaved: Set<string>;
  layout(): Layout;
  /** Puts a node, or removes it. `saved` says that storage has this change already. */
  set(id: string, node?: SavedMessage, saved?: boolean): void;
  /** Makes the next revision of a node, or a new node. */
  update(id: string, changes: Partial<SavedMessage>): void;
  /** Turns the path so that it goes through this message. */
  show(id: string | null): void;
  versionsOf(id: string): string[];
  /** The messages as the app sees them. Only `runningId` can be streaming. */
  view(runningId?: string): { messages: ChatMessage[]; queued: ChatMessage[] };
  replacePath(messages: ChatMessage[], runningId?: string): void;
};

export function createTree(): Tree {
  const nodes = new Map<string, SavedMessage>();
  const unsaved = new Set<string>();
  const chosen = new Map<string | null, string>();
  const views = new WeakMap<ChatMessage, ChatMessage>();
  let layout: Layout | undefined;
  let messages: ChatMessage[] = [];
  let queued: ChatMessage[] = [];
  // With the same layout, a token changes one message, and only that one is looked at.
  let changed: Set<string> | undefined;
  let latest = 0;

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
    for (let id: string | null = null, ids; (ids = made.children.get(id)); made.path.push(id)) {
      id = ids.includes(chosen.get(id)!) ? chosen.get(id)! : ids.at(-1)!;
    }
    return made;
  }

  function viewOf(id: string, runningId?: string): ChatMessage {
    const { message, queued: waits } = nodes.get(id)!;
    const versions = waits ? [] : tree.versionsOf(id);
    const branch = versions.length > 1 ? { index: versions.indexOf(id), count: versions.length } : undefined;
    const abandoned = message.status === "streaming" && id !== runningId;
    let view = views.get(message) ?? message;
    const { index, count } = view.branch ?? {};
    if (index !== branch?.index || count !== branch?.count || abandoned !== (view.status !== message.status)) {
      view = {
        ...message,
        ...(branch && { branch }),
        ...(abandoned && { status: "stopped", parts: cancelOpenCalls(message.parts) }),
      };
      views.set(message, view);
    }
    return view;
  }

  const unlessSame = (old: ChatMessage[], next: ChatMessage[]) => (sameItems(old, next) ? old : next);

  const tree: Tree = {
    nodes,
    unsaved,
    layout: () => (layout ??= layOut()),
    versionsOf: (id) => tree.layout().children.get(parentOf(id)) ?? [],
    set(id, node, saved) {
      const old = nodes.get(id);
      if (!node || !old || old.parentId !== node.parentId || old.queued || node.queued) layout = changed = undefined;
      changed?.add(id);
      if (node) nodes.set(id, node);
      else if (nodes.delete(id)) chosen.delete(id);
      if (!saved) unsaved.add(id);
    },
    update(id, changes) {
      const old = nodes.get(id) ?? {
        createdAt: (latest = Math.max(latest + 1, Date.now())),
        revision: 0,
        parentId: null,
      };
      tree.set(id, { ...old, revision: old.revision + 1, ...changes } as SavedMessage);
    },
    show(id) {
      // Counted, because a damaged record could hold a loop.
      for (let left = nodes.size; id !== null && left--; id = parentOf(id)) chosen.set(parentOf(id), id);
      layout = changed = undefined;
    },
    view(runningId) {
      const { path, queue } = tree.layout();
      if (!changed) {
        messages = unlessSame(
          messages,
          path.map((id) => viewOf(id, runningId)),
        );
        queued = unlessSame(
          queued,
          queue.map((id) => viewOf(id, id)),
        );
      }
      for (const id of changed ?? []) {
        const index = path.lastIndexOf(id);
        if (index >= 0) (messages = [...messages])[index] = viewOf(id, runningId);
      }
      changed = new Set();
      return { messages, queued };
    },
    replacePath(given, runningId) {
      const { children, path, queue } = tree.layout();
      const listed = new Map(given.map((message) => [message.id, message]));
      const placed = new Set([...path, ...listed.keys()]);
      const parents = new Map<string, string | null>();
      const keep = (id: string, parentId: string | null) => placed.has(id) || parents.set(id, parentId);
      let last: string | null = null;
      for (const id of listed.keys()) {
        if (nodes.has(id)) for (const version of children.get(parentOf(id)) ?? []) keep(version, last);
        parents.set(id, last);
        last = id;
      }
      // The loop also visits what it adds.
      for (const [id] of parents) if (!listed.has(id)) for (const child of children.get(id) ?? []) keep(child, id);
      for (const [id] of nodes) if (!parents.has(id) && !queue.includes(id)) tree.set(id);
      for (const [id, parentId] of parents) {
        const old = nodes.get(id);
        const own = listed.get(id);
        // A copy from the middle of an answer is older than what the tree has.
        const same =
          old &&
          (!own || id === runningId || own.status === "streaming" || own === (views.get(old.message) ?? old.message));
        const { branch, ...plain } = own ?? ({} as ChatMessage);
        const message = same ? old.message : branch ? plain : own!;
        // No time, since initial messages are put while rendering, which may not read the clock.
        if (!old) tree.set(id, { message, parentId, createdAt: 0, revision: 1 });
        else if (!same || old.parentId !== parentId) tree.update(id, { message, parentId, queued: undefined });
      }
      tree.show(last);
    },
  };
  return tree;
}
