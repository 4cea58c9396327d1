import type { Backend, BackendTurn } from "../../message/backend.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { readUIMessageStream } from "./read-stream.ts";
import { getUIMessageId, inputToUIMessage, toUIMessages } from "./ui-messages.ts";

const BACKEND_NAME = "aiSDK()";

/**
 * Connects a chat to an unchanged route that was written for the AI SDK's `useChat`, versions 5 to 7.
 *
 * @example
 * <ChatStream url="/api/chat" backend={aiSDK()} />
 */
export function aiSDK(): Backend {
  return {
    name: BACKEND_NAME,
    request: async (turn) => createRequestBody(turn),
    read: (body, turn) => readUIMessageStream(BACKEND_NAME, body, turn),
  };
}

/** Builds the JSON that the AI SDK's `useChat` would post. There is no `chat` when the caller is `useAIStream`. */
function createRequestBody({ input, chat }: BackendTurn): object {
  return {
    id: chat?.id ?? createRandomId(),
    ...input,
    messages: chat ? toUIMessages(chat.messages) : input.messages?.map(inputToUIMessage),
    trigger: chat?.replaces?.role === "assistant" ? "regenerate-message" : "submit-message",
    messageId: chat && getTargetMessageId(chat),
  };
}

/** Returns the id of the message that the request replaces, or of the answer that it continues. */
function getTargetMessageId({ messages, replaces }: NonNullable<BackendTurn["chat"]>): string | undefined {
  const lastMessage = messages.at(-1);
  const continuedAnswer = lastMessage?.role === "assistant" ? lastMessage : undefined;
  const target = replaces ?? continuedAnswer;
  // A route that saves its chats has never stored an answer that had no content, and would not know its id.
  return target?.parts.length ? getUIMessageId(target) : undefined;
}
