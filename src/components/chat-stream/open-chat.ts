import type { ChatOptions, ChatStore } from "../../entries/index.ts";
import { getChatLocation, useChatStore, useSelectedChat } from "../../entries/react.ts";
import type { SidebarProps } from "./sidebar.tsx";

type OpenChatProps = {
  options: ChatOptions;
  chat: ChatStore | undefined;
  chatList: boolean | undefined;
  onIdChange: ((id: string) => void) | undefined;
};

type OpenChat = {
  store: ChatStore;
  /** Whether the list may yet replace this chat with the newest. */
  loading: boolean;
  /** The props of the list of chats, if there is one. */
  listProps: SidebarProps | undefined;
};

function ignoreSelection(): void {}

/** Returns the chat that ChatStream shows: the app's store, or the one that the options and the list select. */
export function useOpenChat({ options, chat, chatList, onIdChange }: OpenChatProps): OpenChat {
  if (!chat && !options.url) throw new Error("<ChatStream> needs `url`, or a store as `chat`.");
  const location = chat && getChatLocation(chat);
  const storage = chatList ? (location?.storage ?? options.storage) : undefined;
  if (chatList && !storage) throw new Error("<ChatStream chatList> needs `storage`, such as indexedDBStorage().");

  // Only the app can replace a store that it has passed, so the store controls the selection.
  const selected = useSelectedChat(
    location
      ? { storage, id: location.id, onIdChange: onIdChange ?? ignoreSelection }
      : { storage, id: options.id, onIdChange },
  );
  const id = chatList ? selected.id : options.id;
  // Messages that come with an `id` are that chat's. They must not be copied into the next, as after deleting it.
  const isOtherChat = options.id !== undefined && id !== options.id;
  const initialMessages = isOtherChat ? undefined : options.initialMessages;
  // Unlike `useChat`, this does not subscribe, so a new token does not render the whole layout.
  const store = useChatStore(chat ?? { ...options, id, initialMessages });

  const listProps = storage && { storage, id: selected.id, onIdChange: selected.select };
  return { store, loading: selected.loading, listProps };
}
