// The contexts through which `Chat.Root` and `Message.Root` reach the parts inside them.
import { createContext, useContext, type Context } from "react";
import type { ChatSnapshot, ChatStatus, ChatStore } from "../chat/types.ts";
import type { ChatMessage } from "../message/types.ts";
import type { Listeners } from "../utils/listeners.ts";
import type { Scroller } from "./chat/scroller.ts";
import type { Composer } from "./composer/draft.ts";
import { useObservedValue, type Observable } from "./observable.ts";
import type { PartDefaults } from "./part-defaults.ts";
import { useRootContext } from "./part.ts";

export type ChatState = {
  store: ChatStore;
  scroller: Scroller;
  composer: Composer;
  /** Text that parts want `Chat.Announcer` to give to a screen reader. */
  announcements: Listeners<string>;
  /** Whether text that arrives in bursts is revealed evenly. */
  smooth: boolean;
  /** Whether another chat may be about to replace this one, which should then not be shown as empty. */
  isChoosingChat: boolean;
  /** Whether a rating reaches the app: through `onRate`, or through a storage on the server. */
  handlesRatings: boolean;
  partDefaults: PartDefaults | undefined;
};

export type MessageState = {
  message: ChatMessage;
  editing: boolean;
  setEditing: (editing: boolean) => void;
  /** Whether the app renders `Message.Editor` itself. `Message.Parts` then leaves out the default editor. */
  hasCustomEditor: boolean;
  setHasCustomEditor: (hasCustomEditor: boolean) => void;
};

export const ChatContext: Context<ChatState | undefined> = createContext<ChatState | undefined>(undefined);

/** The message of one row of `Chat.Messages`. `Message.Root` shows it unless it is given another. */
export const RowContext: Context<Observable<ChatMessage> | undefined> = createContext<
  Observable<ChatMessage> | undefined
>(undefined);

export const MessageContext: Context<Observable<MessageState> | undefined> = createContext<
  Observable<MessageState> | undefined
>(undefined);

/** Returns the defaults that `Chat.Root` has set for a part, if there are any. */
export function usePartDefaults<Name extends keyof PartDefaults>(partName: Name): PartDefaults[Name] {
  return useContext(ChatContext)?.partDefaults?.[partName];
}

/** Returns the state of the nearest `Message.Root`, or throws an error that names the misplaced part. */
export function useMessageState(partName: string): MessageState {
  return useObservedValue(useRootContext(MessageContext, partName));
}

/** Returns the message, anywhere under `Message.Root`. */
export function useMessage<Metadata = Record<string, unknown>, Data = Record<string, unknown>>(): ChatMessage<
  Metadata,
  Data
> {
  const { message } = useObservedValue(useRootContext(MessageContext, "useMessage()", "Message"));
  return message as ChatMessage<Metadata, Data>;
}

/** Returns the chat's store, anywhere under `Chat.Root` or `ChatStream`. Read its state with `useChatSelector`. */
export function useChatContext<Metadata = Record<string, unknown>, Data = Record<string, unknown>>(): ChatStore<
  Metadata,
  Data
> {
  const { store } = useRootContext(ChatContext, "useChatContext()", "Chat");
  return store as unknown as ChatStore<Metadata, Data>;
}

export function selectStatus(chat: ChatSnapshot): ChatStatus {
  return chat.status;
}

/** Whether an answer is in progress. */
export function selectBusy({ status }: ChatSnapshot): boolean {
  return status === "connecting" || status === "streaming" || status === "reconnecting";
}
