import {
  createContext,
  forwardRef,
  useContext,
  useEffect,
  useImperativeHandle,
  useMemo,
  useRef,
  useSyncExternalStore,
  type Context,
  type Ref,
} from "react";
import { AnnounceContext } from "../../markdown/use-copy.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatStore } from "../../chat/types.ts";
import { createListeners } from "../../utils/listeners.ts";
import { createComposer, type ComposerHandle } from "../composer/draft.ts";
import { useFileDrop } from "../composer/file-drop.ts";
import { ChatContext, selectEmpty, selectStatus } from "../contexts.ts";
import { DisplayContext, useDisplay, useLabels, type DisplayProps } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { createScroller } from "./scroller.ts";

/** A store with any types of metadata and data. */
export type AnyChat = Omit<ChatStore<unknown, never>, "getSnapshot" | "setMessages">;

type RootProps = DisplayProps & {
  chat: AnyChat;
  /** Reveals text that comes in bursts evenly. */
  smooth?: boolean | undefined;
};

/** Tells the `Chat.Root` under it that it is `ChatStream`'s, and what to do with its composer. */
export const ChatStreamContext: Context<{ composerRef: Ref<ComposerHandle> | undefined } | undefined> = createContext<
  { composerRef: Ref<ComposerHandle> | undefined } | undefined
>(undefined);

/** Gives the parts inside it a chat, from `createChat` or `useChat().store`. Has `data-status` and `data-empty`. */
export const Root: HeadlessPart<"div", RootProps> = forwardRef(function Root({ chat, smooth = false, ...props }, ref) {
  const store = chat as ChatStore;
  if (!store?.subscribe) throw new Error("<Chat.Root> needs `chat`: a store from createChat() or useChat().store.");
  const [display, rest] = useDisplay(props);
  const owner = useContext(ChatStreamContext);
  const isChatStream = !!owner;
  const input = useRef<HTMLTextAreaElement>(null);
  const lasting = useMemo(
    () => ({
      store,
      isChatStream,
      scroller: createScroller(),
      composer: createComposer(store, input, isChatStream),
      announcements: createListeners<string>(),
    }),
    [store, isChatStream],
  );
  const context = useMemo(() => ({ ...lasting, smooth }), [lasting, smooth]);
  const { scroller, composer, announcements } = lasting;
  useImperativeHandle(owner?.composerRef, () => composer.handle, [composer]);
  const [dragging, dropHandlers] = useFileDrop(composer.handle);
  const state = { status: useChatSelector(store, selectStatus), empty: useChatSelector(store, selectEmpty), dragging };

  useEffect(() => {
    const seen = new Set<string | undefined>();
    const waited = new Set<string | undefined>();
    let answerId: string | undefined;
    return store.subscribe(() => {
      const { queued, messages, status } = store.getSnapshot();
      if (status === "streaming") for (const { id } of queued) waited.add(id);
      // One that waited for an answer must not push that answer out of sight.
      if (status === "connecting" && answerId !== messages.at(-1)?.id) {
        answerId = messages.at(-1)?.id;
        if (!waited.delete(messages.at(-2)?.id)) scroller.asked();
      }
      // Sending brings the view back to the end. A queued message that goes later does not do so again.
      const id = (queued.at(-1) ?? messages.at(-2))?.id;
      if (!seen.has(id) && (queued.length || status === "connecting")) scroller.follow();
      seen.add(id);
    });
  }, [store, scroller]);

  const element = usePart("div", rest, ref, { part: "chat", state, ...(isChatStream && dropHandlers) });
  return (
    <ChatContext.Provider value={context}>
      <ChatStreamContext.Provider value={undefined}>
        <AnnounceContext.Provider value={announcements.emit}>
          <DisplayContext.Provider value={display}>{element}</DisplayContext.Provider>
        </AnnounceContext.Provider>
      </ChatStreamContext.Provider>
    </ChatContext.Provider>
  );
});

type ViewportProps = {
  /** Moves a sent question to the top, and lets its answer fill the space under it. */
  pinQuestion?: boolean | undefined;
};

/** The element that scrolls. It follows the answer until the reader moves up. Has `data-state`: `following` or `free`. */
export const Viewport: HeadlessPart<"div", ViewportProps> = forwardRef(function Viewport(
  { pinQuestion = false, ...props },
  ref,
) {
  const { scroller } = useRootContext(ChatContext, "Chat.Viewport");
  useEffect(() => void (scroller.pinsQuestion = pinQuestion), [scroller, pinQuestion]);
  const following = useSyncExternalStore(scroller.subscribe, scroller.isFollowing, () => true);
  return usePart("div", props, ref, {
    part: "viewport",
    state: { state: following ? "following" : "free" },
    ref: scroller.attach,
    role: "region",
    "aria-label": useLabels().conversation,
    tabIndex: 0,
  });
});

/** A button back to the end, shown while the viewport is not following. */
export const ScrollToBottom: HeadlessPart<"button"> = forwardRef(function ScrollToBottom(props, ref) {
  const { scroller } = useRootContext(ChatContext, "Chat.ScrollToBottom");
  const following = useSyncExternalStore(scroller.subscribe, scroller.isFollowing, () => true);
  const children = useLabels().scrollToBottom;
  return usePart("button", props, ref, !following && { part: "scroll-to-bottom", onClick: scroller.follow, children });
});
