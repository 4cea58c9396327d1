import { textOf } from "../../message/parts.ts";
import { AIStreamError, messageOf } from "../../protocol/error.ts";
import { FORMAT_VERSION, type ChatChange, type ChatStorage, type SavedChat } from "../storage/types.ts";
import type { Tree } from "./tree.ts";

type SaverHost = {
  /** Brings the tree up to date with the running answer. */
  sync(): void;
  /** What storage holds, or what another tab changed. Nothing means that the first load found no chat, or failed. */
  onLoad(chat?: SavedChat & Partial<ChatChange>): void;
  onDelete(): void;
  onError(error: AIStreamError | null): void;
};

/** Keeps one chat's tree and its storage in step. */
export type Saver = {
  load(): void;
  /** Follows other tabs, and saves when the page is left, for as long as `on`. */
  watch(on: boolean): void;
  /** Resolves when the save is over. Never rejects. */
  now(): Promise<void>;
  later(): void;
};

const PARTIAL_SAVE_MS = 1000;
const LOAD_LIMIT_MS = 5000;

function check(chat: SavedChat) {
  if (chat.version > FORMAT_VERSION) throw new Error("It was saved by a newer version.");
  const whole =
    chat.version === FORMAT_VERSION &&
    chat.messages?.every?.(
      (saved) =>
        saved?.revision >= 0 &&
        typeof saved.message?.id === "string" &&
        saved.message.parts?.every?.((part) => part?.type && (part.type !== "text" || typeof part.text === "string")),
    );
  if (!whole) throw new Error("It is damaged.");
}

export function createSaver(storage: ChatStorage, id: string, tree: Tree, host: SaverHost): Saver {
  const own = new WeakSet<object>();
  // Only a chat that could be read may be written, so that a damaged one stays as it is.
  let writable = false;
  const leaf = () => tree.layout().path.at(-1) ?? null;
  let leafId = leaf();
  // The initial messages are saved with the first change, so that a visit alone saves no chat.
  const initial = [...tree.unsaved];
  tree.unsaved.clear();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let unwatch: (() => void) | undefined;
  let watched = false;
  let adopting = false;

  const fail = (verb: string, cause: unknown) =>
    host.onError(new AIStreamError("storage", `This chat could not be ${verb}. ${messageOf(cause)}`, { cause }));

  function adopt(chat?: SavedChat) {
    // Where it leaves the view is not a choice of this tab's, and no reason to save.
    adopting = true;
    host.onLoad(chat);
    adopting = false;
  }

  async function load() {
    const giveUp = (cause: unknown) => {
      writable = false;
      fail("opened", cause);
      host.onLoad();
    };
    const limit = setTimeout(giveUp, LOAD_LIMIT_MS, "The storage does not answer.");
    try {
      const chat = (await storage.load(id)) ?? undefined;
      if (chat) check(chat);
      if (chat) initial.length = 0;
      writable = true;
      host.onError(null);
      adopt(chat);
    } catch (cause) {
      giveUp(cause);
    }
    clearTimeout(limit);
  }

  async function now() {
    clearTimeout(timer);
    timer = undefined;
    host.sync();
    const { nodes, unsaved } = tree;
    const { path, queue } = tree.layout();
    if (adopting) leafId = leaf();
    if (!writable || (!unsaved.size && leafId === leaf())) return;
    const ids = [...new Set([...initial.splice(0), ...unsaved])];
    const first = nodes.get([...path, ...queue].find((one) => nodes.get(one)!.message.role === "user")!);
    unsaved.clear();
    leafId = leaf();
    const change: ChatChange = {
      version: FORMAT_VERSION,
      id,
      title: textOf(first?.message.parts ?? [])
        .trim()
        .slice(0, 80)
        .replace(/[\ud800-\udbff]$/, ""),
      updatedAt: Date.now(),
      leafId,
      messages: ids.flatMap((one) => nodes.get(one) ?? []),
      removed: ids.filter((one) => !nodes.has(one)),
    };
    own.add(change);
    try {
      await storage.save(change);
      host.onError(null);
    } catch (cause) {
      for (const one of ids) unsaved.add(one);
      fail("saved", cause);
    }
  }

  const save = () => void now();
  const listen = (method: "addEventListener" | "removeEventListener") => {
    for (const type of ["pagehide", "visibilitychange"]) globalThis[method]?.(type, save);
  };

  return {
    now,
    load: () => void load(),
    later: () => void (timer ??= setTimeout(save, PARTIAL_SAVE_MS)),
    watch(on) {
      if (on === !!unwatch) return;
      listen(on ? "addEventListener" : "removeEventListener");
      unwatch?.();
      unwatch = undefined;
      if (!on) return;
      unwatch =
        storage.subscribe?.((change) => {
          if (change.id !== id || own.has(change)) return;
          if ("deleted" in change) {
            leafId = null;
            writable = false;
            host.onDelete();
            writable = true;
          } else if (change.version === FORMAT_VERSION) adopt(change);
        }) ?? (() => {});
      // What changed while nobody watched.
      if (watched) void load();
      watched = true;
    },
  };
}
