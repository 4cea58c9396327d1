import { forwardRef, useContext, useEffect, useRef, useState, type CSSProperties } from "react";
import { ChatContext } from "../contexts.ts";
import { DisplayContext } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { subscribeToAnnouncements } from "./announcements.ts";

const VISUALLY_HIDDEN: CSSProperties = {
  position: "absolute",
  width: 1,
  height: 1,
  overflow: "hidden",
  clipPath: "inset(50%)",
  whiteSpace: "nowrap",
};
const CLEAR_AFTER_MS = 10_000;
const NO_BREAK_SPACE = "\u00a0";

/** An invisible live region that tells screen readers the status, and then the finished answer. Keep it mounted. */
export const Announcer: HeadlessPart<"div"> = forwardRef(function Announcer(props, ref) {
  const { store, announcements } = useRootContext(ChatContext, "Chat.Announcer");
  const [text, setText] = useState("");

  // In a ref, so that new labels do not restart the subscription, which remembers what it has announced.
  const display = useContext(DisplayContext);
  const displayRef = useRef(display);
  displayRef.current = display;
  useEffect(() => subscribeToAnnouncements(store, () => displayRef.current, setText), [store]);

  // Other parts announce short messages, such as "Copied". A live region speaks only when its text changes, so a
  // repeated message gets an invisible suffix.
  useEffect(() => {
    return announcements.subscribe((next) => setText((current) => (current === next ? next + NO_BREAK_SPACE : next)));
  }, [announcements]);

  // If the text stayed, someone who reads through the page would find the answer twice.
  useEffect(() => {
    if (!text) return undefined;
    const timer = setTimeout(() => setText(""), CLEAR_AFTER_MS);
    return () => clearTimeout(timer);
  }, [text]);

  return usePart("div", props, ref, {
    part: "announcer",
    role: "status",
    "aria-live": "polite",
    style: VISUALLY_HIDDEN,
    children: text,
  });
});
