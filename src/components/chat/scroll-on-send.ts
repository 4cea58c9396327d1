import { useEffect } from "react";
import type { ChatStore } from "../../chat/types.ts";
import type { Scroller } from "./scroller.ts";

/** Scrolls to the end of the chat when the user sends a message, and asks the scroller to pin each new question. */
export function useScrollOnSend(store: ChatStore, scroller: Scroller): void {
  useEffect(() => {
    const scrolledTo = new Set<string | undefined>();
    const queuedDuringAnswer = new Set<string | undefined>();
    let lastAnswerId: string | undefined;

    return store.subscribe(() => {
      const { queued, messages, status } = store.getSnapshot();
      // While the chat is connecting, its last two messages are the question and the empty answer.
      const questionId = messages.at(-2)?.id;
      const answerId = messages.at(-1)?.id;

      if (status === "streaming") {
        for (const { id } of queued) queuedDuringAnswer.add(id);
      }
      if (status === "connecting" && answerId !== lastAnswerId) {
        lastAnswerId = answerId;
        const wasQueued = queuedDuringAnswer.delete(questionId);
        // Pinning a question that waited for an answer would push that answer out of view.
        if (!wasQueued) scroller.pinNextQuestion();
      }

      // A queued message scrolls once, when the user sends it, and not again when its turn comes.
      const sentId = queued.at(-1)?.id ?? questionId;
      const isSending = queued.length > 0 || status === "connecting";
      if (isSending && !scrolledTo.has(sentId)) scroller.follow();
      scrolledTo.add(sentId);
    });
  }, [store, scroller]);
}
