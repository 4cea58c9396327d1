import type { SavedChat, SavedMessage } from "../message/saved.ts";
import type { Ledger } from "./ledger.ts";
import { mergeRemovals } from "./merge.ts";
import type { SavedChatHost } from "./saver-types.ts";
import { looseJSON } from "./storable.ts";

// Each side times reasoning by its own clock, and keeps fields in its own order.
function contentOf({ message: { parts, status, rating, usage, metadata, finishReason } }: SavedMessage): string {
  const contents = parts.map((part) =>
    "text" in part ? part.text : part.type === "file" ? [part.url.length, part.leftOut] : part,
  );
  return looseJSON([contents, status, rating, usage, metadata, finishReason]);
}

/** The server's copy, as it is to be shown in place of `own`. */
function shownAs(copy: SavedMessage, own: SavedMessage | undefined): SavedMessage {
  if (!own) return copy;
  // To the server, a lost connection looks like a stop. Here it is still a failure, with its Retry.
  const { status, error } = own.message;
  const theirs =
    status === "error" && copy.message.status === "stopped"
      ? { ...copy, message: { ...copy.message, status, error } }
      : copy;
  return contentOf(own) === contentOf(theirs) ? { ...theirs, message: own.message } : theirs;
}

/** Makes a chat what the server has, but for the messages that this side has something to say of. */
export function catchUp(host: SavedChatHost, ledger: Ledger, stored: SavedChat, isOwn: (id: string) => boolean): void {
  const { tree } = host;
  const kept = new Set(stored.messages.map(({ message }) => message.id));
  const gone = [...tree.nodes.keys()].filter((id) => ledger.stored.has(id) && !kept.has(id));
  mergeRemovals(host, gone);
  for (const id of gone) ledger.forget(id);
  for (const id of kept) ledger.stored.add(id);
  for (const copy of stored.messages) {
    const { id } = copy.message;
    if (isOwn(id)) continue;
    const node = shownAs(copy, tree.nodes.get(id));
    tree.adopt(id, node);
    ledger.heard(node);
  }
}
