import { forwardRef, useEffect, useMemo, useSyncExternalStore } from "react";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatStore } from "../../state/chat/types.ts";
import { ChatContext, selectEmpty, selectStatus } from "../contexts.ts";
import { DisplayContext, useDisplay, useLabels, type DisplayProps } from "../display.ts";
import { usePart, useRoot, type HeadlessPart } from "../part.ts";
import { createScroller } from "./scroller.ts";

/** A store with any types of metadata and data. */
export type AnyChat = Omit<ChatStore<unknown, never>, "getSnapshot" | "setMessages">;

/** Gives the parts inside it a chat, from `createChat` or `useChat().store`. Has `data-status` and `data-empty`. */
export const Root: HeadlessPart<"div", DisplayProps & { chat: AnyChat }> = forwardRef(function Root(
  { chat, ...props },
  ref,
) {
  const store = chat as ChatStore;
  if (!store?.subscribe) throw new Error("<Chat.Root> needs `chat`: a store from createChat() or useChat().store.");
  const [display, rest] = useDisplay(props);
  const context = useMemo(() => ({ store, scroller: createScroller() }), [store]);
  const state = { status: useChatSelector(store, selectStatus), empty: useChatSelector(store, selectEmpty) };

  useEffect(() => {
    const seen = new Set<string | undefined>();
    // Sending brings the view back to the end. A queued message that goes later does not do so again.
    return store.subscribe(() => {
      const { queued, messages, status } = store.getSnapshot();
      const id = (queued.at(-1) ?? messages.at(-2))?.id;
      if (!seen.has(id) && (queued.length || status === "connecting")) context.scroller.follow();
      seen.add(id);
    });
  }, [store, context]);

  const element = usePart("div", rest, ref, { part: "chat", state });
  return (
    <ChatContext.Provider value={context}>
      <DisplayContext.Provider value={display}>{element}</DisplayContext.Provider>
    </ChatContext.Provider>
  );
});

/** The element that scrolls. It follows the answer until the reader moves up. Has `data-state`: `following` or `free`. */
export const Viewport: HeadlessPart<"div"> = forwardRef(function Viewport(props, ref) {
  const { scroller } = useRoot(ChatContext, "Chat.Viewport");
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
  const { scroller } = useRoot(ChatContext, "Chat.ScrollToBottom");
  const following = useSyncExternalStore(scroller.subscribe, scroller.isFollowing, () => true);
  const children = useLabels().scrollToBottom;
  return usePart("button", props, ref, !following && { part: "scroll-to-bottom", onClick: scroller.follow, children });
});
