// Remembers which chat a tab is showing. It uses sessionStorage, which belongs to one tab and survives a reload. Only ids
// are stored, never a title or a message.
import { getStorageIdentity } from "../persistence/scope.ts";
import type { ChatStorage } from "../persistence/types.ts";

export type SavedSelection = {
  id: string;
  /** Whether this is a new chat that stands in until the storage has said which chat is the newest. */
  isTentative: boolean;
  /** The `id` that the app asked to open first, if any. */
  initialId: string | undefined;
  /** The opaque id of the user who made the selection, if it is known. */
  user: string | undefined;
};

/** A storage with no name cannot be recognised after a reload, so its selection lasts only as long as the page. */
const selectionsInMemory = new WeakMap<object, SavedSelection>();

function getKey({ name }: ChatStorage): string {
  return `octet-chat:selected:1:${name}`;
}

export function loadSelection(storage: ChatStorage): SavedSelection | undefined {
  if (storage.name === undefined) return selectionsInMemory.get(getStorageIdentity(storage));
  try {
    const saved = JSON.parse(sessionStorage.getItem(getKey(storage)) ?? "null") as SavedSelection | null;
    return typeof saved?.id === "string" && saved.id !== "" ? saved : undefined;
  } catch {
    // sessionStorage is missing or blocked, or holds something that is not JSON.
    return undefined;
  }
}

export function saveSelection(storage: ChatStorage, selection: SavedSelection): void {
  if (storage.name === undefined) {
    selectionsInMemory.set(getStorageIdentity(storage), selection);
    return;
  }
  try {
    sessionStorage.setItem(getKey(storage), JSON.stringify(selection));
  } catch {
    // sessionStorage is missing, blocked or full. A reload then opens the newest chat.
  }
}
