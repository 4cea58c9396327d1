// Brings a page's tree in line with the stored chat.
import type { ChatOverlay } from "../message/chat-state.ts";
import type { MessageTree } from "../message/tree.ts";
import type { ChatMessage, Part } from "../message/types.ts";
import { stringifyLoosely } from "../persistence/storable.ts";
import { toCanonicalJSON } from "../utils/hash.ts";

/**
 * Sets the nodes with these ids, and those that operations have changed, to what `chat` has. The running answer is left
 * out, since its turn has the newest copy.
 */
export function renderChat(
  tree: MessageTree,
  chat: ChatOverlay,
  changedIds: string[],
  runningId: string | undefined,
): void {
  const ids = new Set([...changedIds, ...tree.edited, ...chat.changes.keys()]);
  tree.edited.clear();
  for (const id of ids) {
    if (id === runningId) continue;
    const node = chat.get(id);
    const shown = tree.nodes.get(id);
    if (node === shown) continue;
    tree.adopt(id, node && shown ? { ...node, message: reuseEqualValues(shown.message, node.message) } : node);
  }
  // These differ from the stored chat, so they must be looked at again when it changes.
  for (const id of chat.changes.keys()) tree.edited.add(id);
  if (runningId !== undefined) tree.edited.add(runningId);
}

/**
 * Returns `next` built from the objects of `shown` wherever they are equal, or `shown` itself if all are. React can then
 * skip what has not changed, and the page keeps what a storage cannot hold, such as a function in `metadata`.
 */
function reuseEqualValues(shown: ChatMessage, next: ChatMessage): ChatMessage {
  if (shown === next) return shown;
  const parts = next.parts.map((part, index) => {
    const shownPart = shown.parts[index];
    return shownPart && isEqualPart(shownPart, part) ? shownPart : part;
  });
  const hasSameParts = parts.length === shown.parts.length && parts.every((part, index) => part === shown.parts[index]);
  if (hasSameParts && isEqual({ ...shown, parts: [] }, { ...next, parts: [] })) return shown;
  const metadata = shown.metadata && isEqual(shown.metadata, next.metadata) ? { metadata: shown.metadata } : {};
  return { ...next, ...metadata, parts: hasSameParts ? shown.parts : parts };
}

function isEqualPart(a: Part, b: Part): boolean {
  if (a === b) return true;
  // The page and the server each time the reasoning by their own clock, so its duration is not compared.
  if ("text" in a && "text" in b) return a.type === b.type && a.text === b.text;
  if (a.type === "file" && b.type === "file") return a.url === b.url && isEqual({ ...a, url: "" }, { ...b, url: "" });
  return isEqual(a, b);
}

/** Compares two values as they would be stored, in any order of their keys. */
function isEqual(a: unknown, b: unknown): boolean {
  const toText = (value: unknown) => toCanonicalJSON(JSON.parse(stringifyLoosely([value])));
  return a === b || toText(a) === toText(b);
}
