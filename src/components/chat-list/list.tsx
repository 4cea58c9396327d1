import { forwardRef, useEffect, useRef, useState, type ReactNode } from "react";
import { createRandomId } from "../../utils/random-id.ts";
import { useChatList } from "../../react/use-chat-list.ts";
import type { ChatStorage, ChatSummary } from "../../persistence/types.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext, type SelectionProps } from "./contexts.ts";
import { Delete } from "./item.tsx";

/** Starts a new chat, by choosing a new id. */
export const New: HeadlessPart<"button"> = forwardRef(function New(props, ref) {
  const { onValueChange } = useRootContext(ListContext, "ChatList.New");
  return usePart("button", props, ref, {
    part: "new-chat",
    onClick: () => onValueChange?.(createRandomId()),
    children: useLabels().newChat,
  });
});

/** A field that narrows the list to the chats whose title or text holds what is typed. */
export const Search: HeadlessPart<"input"> = forwardRef(function Search(props, ref) {
  const { search, setSearch } = useRootContext(ListContext, "ChatList.Search");
  const { searchChats } = useLabels();
  return usePart("input", props, ref, {
    part: "search",
    type: "search",
    dir: "auto",
    "aria-label": searchChats,
    placeholder: searchChats,
    value: search,
    onChange: ({ target }) => setSearch(target.value),
    // It must not submit a form of the app's.
    onKeyDown: (event) => event.key === "Enter" && event.preventDefault(),
  });
});

/** Loads the next page as it comes into view, or when it is pressed. */
function More(): ReactNode {
  const { loadMore, chats } = useRootContext(ListContext, "ChatList.Items");
  const button = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (typeof IntersectionObserver === "undefined") return void loadMore();
    const observer = new IntersectionObserver((entries) => entries.at(-1)!.isIntersecting && void loadMore());
    observer.observe(button.current!);
    return () => observer.disconnect();
  }, [loadMore, chats.length]);
  return (
    <li>
      <button type="button" data-part="more-chats" ref={button} onClick={() => void loadMore()}>
        {useLabels().moreChats}
      </button>
    </li>
  );
}

type ItemsProps = {
  /** What follows each chat's button. A function renders the whole item. Default: `<ChatList.Delete />`. */
  children?: ReactNode | ((chat: ChatSummary) => ReactNode);
};

/** The saved chats, newest first. More load as the end comes into view. Each item has `data-state`: `active` or `inactive`. */
export const Items: HeadlessPart<"ul", ItemsProps> = forwardRef(function Items({ children, ...props }, ref) {
  const { chats, hasMore, value, onValueChange } = useRootContext(ListContext, "ChatList.Items");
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
  return usePart("ul", props, ref, {
    part: "chat-list-items",
    children: hasMore ? [...items, <More key="more chats" />] : items,
  });
});

const DEFAULT_CHILDREN = [<New key="new" />, <Items key="items" />];

/** The chats of a storage, and which one is showing. Has `data-status`: `loading`, `ready` or `error`. */
export const Root: HeadlessPart<"nav", SelectionProps & { storage: ChatStorage }> = forwardRef(function Root(
  { storage, value, onValueChange, ...props },
  ref,
) {
  const [search, setSearch] = useState("");
  const list = useChatList(storage, { search });
  const element = usePart("nav", props, ref, {
    part: "chat-list",
    state: { status: list.error ? "error" : list.loading ? "loading" : "ready" },
    "aria-label": useLabels().chats,
    children: DEFAULT_CHILDREN,
  });
  return (
    <ListContext.Provider value={{ ...list, value, onValueChange, search, setSearch, canRename: !!storage.rename }}>
      {element}
    </ListContext.Provider>
  );
});
