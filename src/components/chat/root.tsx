import { forwardRef, useImperativeHandle, useMemo, type KeyboardEvent, type Ref } from "react";
import type { ChatStore } from "../../chat/types.ts";
import { AnnounceContext } from "../../markdown/use-copy.ts";
import { useStable } from "../../markdown/use-stable.ts";
import { getChatOptions } from "../../react/chat-options.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { createListeners } from "../../utils/listeners.ts";
import { useComposerController, type ComposerHandle, type PrepareFile } from "../composer/draft.ts";
import { useFileDrop } from "../composer/file-drop.ts";
import { ChatContext, selectStatus } from "../contexts.ts";
import { DisplayContext, useDisplay, type DisplayProps } from "../display.ts";
import type { PartDefaults } from "../part-defaults.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useContentState } from "../../react/use-load-state.ts";
import { useScrollOnSend } from "./scroll-on-send.ts";
import { createScroller } from "./scroller.ts";
import { handleShortcut } from "./shortcuts.ts";

/** A store with any types of metadata and data. */
export type AnyChat = Omit<ChatStore<unknown, never>, "getSnapshot" | "setMessages">;

/** The props that `Chat.Root` takes in addition to those of its element. */
export type RootProps = DisplayProps & {
  /** The chat to show: a store from `createChat`, `useChatStore` or `useChat().store`. */
  chat: AnyChat;
  /** Shows an empty chat as loading, because another may replace it. Pass `loading` from `useSelectedChat`. */
  loading?: boolean | undefined;
  /** Reveals text evenly when it arrives in bursts. Default false. */
  smooth?: boolean | undefined;
  /** Accepts files that are dropped anywhere on the chat, and not only on the composer. Default false. */
  fileDrop?: boolean | undefined;
  /** Keeps the draft when `Composer.Root` unmounts. A chat with `storage` always does. Default false. */
  keepDraft?: boolean | undefined;
  /** Escape stops the answer, and Up in an empty composer edits the last question. Default false. */
  shortcuts?: boolean | undefined;
  /** Receives the same object as `useComposer()`, to control the composer from outside the chat. */
  composerRef?: Ref<ComposerHandle> | undefined;
  /** Transforms each file that is added to the composer, unless the chat has its own `prepare`. See `scalePhoto`. */
  prepare?: PrepareFile | undefined;
  /** Default props for the parts inside, such as `{ "Tool.Root": { variant: "line" } }`. */
  partDefaults?: PartDefaults | undefined;
};

/** Provides a chat to the parts inside it. Has `data-status`, `data-empty`, and with `fileDrop`, `data-dragging`. */
export const Root: HeadlessPart<"div", RootProps> = forwardRef(function Root(
  {
    chat,
    loading = false,
    smooth = false,
    fileDrop,
    keepDraft = false,
    shortcuts,
    composerRef,
    prepare,
    partDefaults,
    ...props
  },
  ref,
) {
  const store = chat as ChatStore;
  if (!store?.subscribe) throw new Error("<Chat.Root> needs `chat`: a store from createChat() or useChat().store.");
  const [display, elementProps] = useDisplay(props);

  const composer = useComposerController(store, keepDraft, prepare);
  useImperativeHandle(composerRef, () => composer.handle, [composer]);
  const [dragging, dropHandlers] = useFileDrop(composer.handle);

  // Each chat starts with its own scroll position and announcements.
  const perChat = useMemo(
    () => ({ store, scroller: createScroller(), announcements: createListeners<string>() }),
    [store],
  );
  useScrollOnSend(store, perChat.scroller);

  const { onRate, storage } = getChatOptions(store);
  const handlesRatings = Boolean(onRate ?? storage?.record);
  const stableDefaults = useStable(partDefaults);
  const context = useMemo(
    () => ({ ...perChat, composer, smooth, isChoosingChat: loading, handlesRatings, partDefaults: stableDefaults }),
    [perChat, composer, smooth, loading, handlesRatings, stableDefaults],
  );

  const status = useChatSelector(store, selectStatus);
  const empty = useContentState(store, loading) === "empty";
  const element = usePart("div", elementProps, ref, {
    part: "chat",
    state: { status, empty, dragging },
    ...(fileDrop && dropHandlers),
    ...(shortcuts && { onKeyDown: (event: KeyboardEvent<HTMLElement>) => handleShortcut(event, store) }),
  });
  return (
    <ChatContext.Provider value={context}>
      <AnnounceContext.Provider value={perChat.announcements.emit}>
        <DisplayContext.Provider value={display}>{element}</DisplayContext.Provider>
      </AnnounceContext.Provider>
    </ChatContext.Provider>
  );
});
