import { forwardRef, useEffect, useSyncExternalStore } from "react";
import { ChatContext } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import type { Scroller } from "./scroller.ts";

/** The props that `Chat.Viewport` takes in addition to those of its element. */
export type ViewportProps = {
  /** Moves a sent question to the top, and lets its answer fill the space under it. Default false. */
  pinQuestion?: boolean | undefined;
};

function useIsFollowing(scroller: Scroller): boolean {
  return useSyncExternalStore(scroller.subscribe, scroller.isFollowing, () => true);
}

/** The element that scrolls. It follows the answer until the user scrolls up. Has `data-state`: `following` or `free`. */
export const Viewport: HeadlessPart<"div", ViewportProps> = forwardRef(function Viewport(
  { pinQuestion = false, ...props },
  ref,
) {
  const { scroller } = useRootContext(ChatContext, "Chat.Viewport");
  const labels = useLabels();
  const isFollowing = useIsFollowing(scroller);
  useEffect(() => {
    scroller.pinsQuestion = pinQuestion;
  }, [scroller, pinQuestion]);
  return usePart("div", props, ref, {
    part: "viewport",
    state: { state: isFollowing ? "following" : "free" },
    ref: scroller.attach,
    role: "region",
    "aria-label": labels.conversation,
    tabIndex: 0,
  });
});

/** A button that scrolls back to the end. Shown while the viewport is not following the answer. */
export const ScrollToBottom: HeadlessPart<"button"> = forwardRef(function ScrollToBottom(props, ref) {
  const { scroller } = useRootContext(ChatContext, "Chat.ScrollToBottom");
  const labels = useLabels();
  const isFollowing = useIsFollowing(scroller);
  return usePart(
    "button",
    props,
    ref,
    !isFollowing && { part: "scroll-to-bottom", onClick: scroller.follow, children: labels.scrollToBottom },
  );
});
