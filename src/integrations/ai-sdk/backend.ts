import type { Backend } from "../../message/backend.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { NAME } from "./provider-state.ts";
import { fromInput, idOf, toUIMessages } from "./ui-messages.ts";

// It loads with the first request, and before that is sent, so that no reply can come that cannot be read.
let reading: typeof import("../../model/parsers/ui-message-reader.ts");

/**
 * Talks to a route that was written for the AI SDK's `useChat`, majors 5 to 7, with no change to it.
 *
 * @example
 * <ChatStream url="/api/chat" backend={aiSDK()} />
 */
export function aiSDK(): Backend {
  return {
    name: NAME,
    async request({ input, chat }) {
      reading ??= await import("../../model/parsers/ui-message-reader.ts");
      const { replaces, messages = [] } = { ...chat };
      const named = messages.at(-1)?.role === "assistant" && !replaces ? messages.at(-1) : replaces;
      return {
        id: chat?.id ?? createRandomId(),
        ...input,
        messages: chat ? toUIMessages(messages) : input.messages?.map(fromInput),
        trigger: replaces?.role === "assistant" ? "regenerate-message" : "submit-message",
        // A route that saves its chats knows no answer of which nothing came.
        messageId: named?.parts.length ? idOf(named) : undefined,
      };
    },
    read: (body, turn) => reading.readUIMessageStream(body, turn),
  };
}
