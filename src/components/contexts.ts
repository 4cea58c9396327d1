import { createContext, type Context } from "react";
import type { ChatMessage } from "../message/types.ts";
import type { ChatSnapshot, ChatStore, Fields } from "../chat/types.ts";
import type { Listeners } from "../utils/listeners.ts";
import type { Scroller } from "./chat/scroller.ts";
import type { Composer } from "./composer/draft.ts";
import { useObservedValue, type Observable } from "./observable.ts";
import { useRootContext } from "./part.ts";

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
export const RowContext: Context<Observable<ChatMessage> | undefined> = createContext<
  Observable<ChatMessage> | undefined
>(undefined);

export type MessageState = { message: ChatMessage; editing: boolean; setEditing: (editing: boolean) => void };
export const MessageContext: Context<Observable<MessageState> | undefined> = createContext<
  Observable<MessageState> | undefined
>(undefined);

export function useMessageState(part: string): MessageState {
  return useObservedValue(useRootContext(MessageContext, part));
}

/** The message, anywhere under `Message.Root`. */
export function useMessage<Metadata = Fields, Data = Fields>(): ChatMessage<Metadata, Data> {
  return useObservedValue(useRootContext(MessageContext, "useMessage()", "Message")).message as ChatMessage<
    Metadata,
    Data
  >;
}

/** The chat's store, anywhere under `Chat.Root` or `ChatStream`. Read from it with `useChatSelector`. */
export function useChatContext<Metadata = Fields, Data = Fields>(): ChatStore<Metadata, Data> {
  return useRootContext(ChatContext, "useChatContext()", "Chat").store as unknown as ChatStore<Metadata, Data>;
}

export const selectStatus = (chat: ChatSnapshot): ChatSnapshot["status"] => chat.status;
export const selectBusy = ({ status }: ChatSnapshot): boolean => /^(connecting|streaming|reconnecting)$/.test(status);
export const selectEmpty = (chat: ChatSnapshot): boolean => !chat.loading && !chat.messages.length;
