import { createContext, forwardRef, useContext, type ReactNode } from "react";
import { randomId } from "../protocol/random-id.ts";
import { useChatList } from "../react/use-chat-list.ts";
import type { ChatStorage, ChatSummary } from "../state/saving/types.ts";
import { useLabels } from "./display.ts";
import { usePart, useRoot, type HeadlessPart } from "./part.ts";

type Choice = { /** The id of the chat that is showing. */ value?: string; onValueChange?: (id: string) => void };

const ListContext = createContext<(Choice & ReturnType<typeof useChatList>) | undefined>(undefined);
const ItemContext = createContext<ChatSummary | undefined>(undefined);

/** Starts a new chat, by choosing a new id. */
export const New: HeadlessPart<"button"> = forwardRef(function New(props, ref) {
  const { onValueChange } = useRoot(ListContext, "ChatList.New");
  return usePart("button", props, ref, {
    part: "new-chat",
    onClick: () => onValueChange?.(randomId()),
    children: useLabels().newChat,
  });
});

/** Deletes the item's chat, or outside an item the one that is showing. To ask first, call `preventDefault` in `onClick`. */
export const Delete: HeadlessPart<"button"> = forwardRef(function Delete(props, ref) {
  const { deleteChat, value, onValueChange, chats } = useRoot(ListContext, "ChatList.Delete");
  const item = useContext(ItemContext) ?? chats.find(({ id }) => id === value);
  const labels = useLabels();
  function onClick() {
    void deleteChat(item!.id);
    if (item!.id === value) onValueChange?.(randomId());
  }
  return usePart(
    "button",
    props,
    ref,
    item && { part: "delete-chat", onClick, children: labels.deleteChat(item.title || labels.untitled) },
  );
});

type ItemsProps = {
  /** What follows each chat's button. A function renders the whole item. Default: `<ChatList.Delete />`. */
  children?: ReactNode | ((chat: ChatSummary) => ReactNode);
};

/** The saved chats, newest first. Each item has `data-state`: `active` or `inactive`. */
export const Items: HeadlessPart<"ul", ItemsProps> = forwardRef(function Items({ children, ...props }, ref) {
  const { chats, value, onValueChange } = useRoot(ListContext, "ChatList.Items");
  const { untitled } = useLabels();
  const items = chats.map((chat) => (
    <li key={chat.id} data-state={chat.id === value ? "active" : "inactive"}>
      <ItemContext.Provider value={chat}>
        {typeof children === "function" ? (
          children(chat)
        ) : (
          <>
            <button
              type="button"
              data-part="open-chat"
              dir="auto"
              aria-current={chat.id === value}
              onClick={() => onValueChange?.(chat.id)}
            >
              {chat.title || untitled}
            </button>
            {children ?? <Delete />}
          </>
        )}
      </ItemContext.Provider>
    </li>
  ));
  return usePart("ul", props, ref, { part: "chat-list-items", children: items });
});

const DEFAULT_CHILDREN = [<New key="new" />, <Items key="items" />];

/** The chats of a storage, and which one is showing. Has `data-status`: `loading`, `ready` or `error`. */
export const Root: HeadlessPart<"nav", Choice & { storage: ChatStorage }> = forwardRef(function Root(
  { storage, value, onValueChange, ...props },
  ref,
) {
  const list = useChatList(storage);
  const element = usePart("nav", props, ref, {
    part: "chat-list",
    state: { status: list.error ? "error" : list.loading ? "loading" : "ready" },
    "aria-label": useLabels().chats,
    children: DEFAULT_CHILDREN,
  });
  return <ListContext.Provider value={{ ...list, value, onValueChange }}>{element}</ListContext.Provider>;
});
