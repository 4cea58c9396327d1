import { createContext, type Context } from "react";
import type { ChatMessage } from "../message/types.ts";
import type { ChatSnapshot, ChatStore, Fields } from "../chat/types.ts";
import type { Listeners } from "../utils/listeners.ts";
import type { Scroller } from "./chat/scroller.ts";
import type { Composer } from "./composer/draft.ts";
import { useValueOf, type Live } from "./observable.ts";
import { useRoot } from "./part.ts";

export type ChatState = {
  store: ChatStore;
  scroller: Scroller;
  composer: Composer;
  /** What parts want said to a screen reader. */
  announcements: Listeners<string>;
  smooth: boolean;
  /** The parts then have its look and keys. */
  isChatStream: boolean;
};
export const ChatContext: Context<ChatState | undefined> = createContext<ChatState | undefined>(undefined);

/** The message of a row of `Chat.Messages`. */
export const RowContext: Context<Live<ChatMessage> | undefined> = createContext<Live<ChatMessage> | undefined>(
  undefined,
);

export type MessageState = { message: ChatMessage; editing: boolean; setEditing: (editing: boolean) => void };
export const MessageContext: Context<Live<MessageState> | undefined> = createContext<Live<MessageState> | undefined>(
  undefined,
);

export function useMessageState(part: string): MessageState {
  return useValueOf(useRoot(MessageContext, part));
}

/** The message, anywhere under `Message.Root`. */
export function useMessage<Metadata = Fields, Data = Fields>(): ChatMessage<Metadata, Data> {
  return useValueOf(useRoot(MessageContext, "useMessage()", "Message")).message as ChatMessage<Metadata, Data>;
}

/** The chat's store, anywhere under `Chat.Root` or `ChatStream`. Read from it with `useChatSelector`. */
export function useChatContext<Metadata = Fields, Data = Fields>(): ChatStore<Metadata, Data> {
  return useRoot(ChatContext, "useChatContext()", "Chat").store as unknown as ChatStore<Metadata, Data>;
}

export const selectStatus = (chat: ChatSnapshot): ChatSnapshot["status"] => chat.status;
export const selectBusy = ({ status }: ChatSnapshot): boolean => /^(connecting|streaming|reconnecting)$/.test(status);
export const selectEmpty = (chat: ChatSnapshot): boolean => !chat.loading && !chat.messages.length;
