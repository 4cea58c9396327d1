// Implements `Chat.Messages deferOlder`: a long chat mounts its last messages first, and older ones in later batches.
import { useEffect, useState, useSyncExternalStore } from "react";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { Scroller } from "./scroller.ts";

// The cost of mounting is measured in characters of text. A row itself costs about as much as this many.
const ROW_COST = 300;
// The first batch is enough to fill a screen. Later ones are small enough not to block the page.
const FIRST_BATCH_COST = 6000;
const LATER_BATCH_COST = 12_000;
const MAX_MESSAGES_WITHOUT_DEFERRING = 20;
const AFTER_PAINT_MS = 20;
const MAX_IDLE_WAIT_MS = 200;

function getMountCost({ parts }: ChatMessage): number {
  let cost = ROW_COST;
  for (const part of parts) {
    if (part.type === "text") cost += part.text.length;
  }
  return cost;
}

/** Returns the index at which a batch starts, if it ends before `end` and may cost about `budget`. */
function findBatchStart(messages: ChatMessage[], end: number, budget: number): number {
  let start = end;
  let cost = 0;
  while (cost < budget) {
    const message = messages[start - 1];
    if (!message) break;
    cost += getMountCost(message);
    start--;
  }
  return start;
}

let hasPrinted = false;

function subscribeToPrint(listener: () => void): () => void {
  function handlePrint(): void {
    hasPrinted = true;
    listener();
  }
  addEventListener("beforeprint", handlePrint);
  return () => removeEventListener("beforeprint", handlePrint);
}

/** A printed page needs every row. A DOM without IntersectionObserver, such as jsdom, has no layout work to save. */
function canDeferRows(): boolean {
  return !hasPrinted && typeof IntersectionObserver !== "undefined";
}

/** Returns the index of the first message to mount. It falls to 0 in steps, while the page is idle. */
export function useFirstMountedIndex(messages: ChatMessage[], enabled: boolean, scroller: Scroller): number {
  // Only an external store's update renders synchronously, before the browser captures the page for printing. Rows that
  // a server has rendered are already in the page, so hydration defers none.
  const canDefer = useSyncExternalStore(subscribeToPrint, canDeferRows, () => false);
  const findFirstBatchStart = () => findBatchStart(messages, messages.length, FIRST_BATCH_COST);
  const [deferredCount, setDeferredCount] = useState(() => {
    const shouldDefer = enabled && canDefer && messages.length > MAX_MESSAGES_WITHOUT_DEFERRING;
    return shouldDefer ? findFirstBatchStart() : 0;
  });
  // The user may have switched to a shorter branch, whose end must show too.
  const firstIndex = canDefer && deferredCount > 0 ? Math.min(deferredCount, findFirstBatchStart()) : 0;
  const nextIndex = findBatchStart(messages, firstIndex, LATER_BATCH_COST);

  useIsomorphicLayoutEffect(() => scroller.keepPosition(), [scroller, firstIndex]);

  useEffect(() => {
    if (firstIndex === 0) return undefined;
    let isCancelled = false;
    function mountNextBatch(): void {
      if (!isCancelled) setDeferredCount(nextIndex);
    }
    const timer = setTimeout(() => {
      // Safari has no idle callbacks.
      if (typeof requestIdleCallback === "undefined") mountNextBatch();
      else requestIdleCallback(mountNextBatch, { timeout: MAX_IDLE_WAIT_MS });
    }, AFTER_PAINT_MS);
    return () => {
      isCancelled = true;
      clearTimeout(timer);
    };
  }, [firstIndex, nextIndex]);

  return firstIndex;
}
