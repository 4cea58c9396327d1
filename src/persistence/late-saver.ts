import { createError } from "../protocol/error.ts";
import type { SavedChatHost, Saver } from "./saver-types.ts";
import type { createSaver } from "./saver.ts";
import type { ChatStorage } from "./types.ts";

const loaded: { saver?: typeof createSaver; recordSaver?: typeof createSaver } = {};

/** Our own storages bring the saver with them, so that their chats open with no further download. */
export function provideSaver(create: typeof createSaver): void {
  loaded.saver = create;
}

/** A saver whose code loads on first use, so that a chat with no storage does not pay for it. */
export function lateSaver(storage: ChatStorage, id: string, chat: SavedChatHost): Saver {
  const kind = storage.record ? "recordSaver" : "saver";
  if (loaded[kind]) return loaded[kind](storage, id, chat);
  let saver: Saver | undefined;
  let download: Promise<void> | undefined;
  let watching = false;

  async function fetchSaver() {
    try {
      loaded[kind] = storage.record
        ? (await import("./record-saver.ts")).createRecordSaver
        : (await import("./saver.ts")).createSaver;
    } catch (cause) {
      chat.onError(createError("storage", "This chat could not be opened. Its code did not load.", { cause }));
      chat.change(() => chat.onLoaded(false));
      download = undefined;
      return;
    }
    saver = loaded[kind](storage, id, chat);
    saver.watch(watching);
    saver.load();
  }

  return {
    record: () => saver?.record?.(),
    load: () => void (download ??= fetchSaver()),
    watch: (on) => void (saver ? saver.watch(on) : (watching = on)),
    changed: () => saver?.changed(),
    grew: () => saver?.grew(),
    flush: async () => saver?.flush(),
  };
}
