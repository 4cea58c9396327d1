import { useEffect, useState, useSyncExternalStore } from "react";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { Scroller } from "./scroller.ts";

// A row costs about as much to mount as this many characters of text.
const ROW_WEIGHT = 300;
const FIRST_SCREEN = 6000;
// Small enough that no step is a long task.
const LATER_STEP = 12_000;
const FEW_MESSAGES = 20;

function stepBack(messages: ChatMessage[], from: number, weight: number): number {
  for (; from > 0 && weight > 0; weight -= ROW_WEIGHT) {
    for (const part of messages[--from]!.parts) weight -= part.type === "text" ? part.text.length : 0;
  }
  return from;
}

let hasPrinted = false;
function onPrint(listener: () => void): () => void {
  const notice = () => ((hasPrinted = true), listener());
  addEventListener("beforeprint", notice);
  return () => removeEventListener("beforeprint", notice);
}

// Where nothing is laid out, there is nothing to save.
const canRowsWait = () => !hasPrinted && typeof IntersectionObserver !== "undefined";

/** The index from which messages are mounted. A long chat shows its end at once, and the rest follows when the page is idle. */
export function useFirstMountedIndex(messages: ChatMessage[], isWanted: boolean, scroller: Scroller): number {
  // As a store, since only its changes render before the printer takes the page. What a server has rendered cannot wait.
  const canWait = useSyncExternalStore(onPrint, canRowsWait, () => false);
  const [waiting, setWaiting] = useState(() =>
    isWanted && canWait && messages.length > FEW_MESSAGES ? stepBack(messages, messages.length, FIRST_SCREEN) : 0,
  );
  // Another branch may be shorter.
  const first = canWait && waiting ? Math.min(waiting, stepBack(messages, messages.length, FIRST_SCREEN)) : 0;
  const next = stepBack(messages, first, LATER_STEP);

  useIsomorphicLayoutEffect(() => scroller.keepPosition(), [scroller, first]);
  useEffect(() => {
    if (!first) return undefined;
    let isCurrent = true;
    function goOn() {
      if (isCurrent) setWaiting(next);
    }
    // After the paint, and in Safari, which has no idle callback, only that.
    const timer = setTimeout(() => globalThis.requestIdleCallback?.(goOn, { timeout: 200 }) ?? goOn(), 20);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [first, next]);
  return first;
}
