import { createContext, type Context } from "react";
import type { ChatMessage } from "../message/types.ts";
import type { ChatSnapshot, ChatStore } from "../state/chat/types.ts";
import type { Scroller } from "./chat/scroller.ts";
import { useValueOf, type Live } from "./live.ts";
import { useRoot } from "./part.ts";

export type ChatState = { store: ChatStore; scroller: Scroller };
export const ChatContext: Context<ChatState | undefined> = createContext<ChatState | undefined>(undefined);

/** The message of a row of `Chat.Messages`. */
export const RowContext: Context<Live<ChatMessage> | undefined> = createContext<Live<ChatMessage> | undefined>(
  undefined,
);

export type MessageState = { message: ChatMessage; editing: boolean; setEditing: (editing: boolean) => void };
export const MessageContext: Context<Live<MessageState> | undefined> = createContext<Live<MessageState> | undefined>(
  undefined,
);

export function useMessage(part: string): MessageState {
  return useValueOf(useRoot(MessageContext, part));
}

export const selectStatus = (chat: ChatSnapshot): ChatSnapshot["status"] => chat.status;
export const selectBusy = ({ status }: ChatSnapshot): boolean => /^(connecting|streaming|reconnecting)$/.test(status);
export const selectEmpty = (chat: ChatSnapshot): boolean => !chat.loading && !chat.messages.length;
