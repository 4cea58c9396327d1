// The parts of a list of saved chats. The buttons that act on one chat are in item.tsx.
import { forwardRef, useEffect, useRef, useState, type ReactNode } from "react";
import type { ChatListSnapshot } from "../../persistence/chat-list.ts";
import type { ChatStorage, ChatSummary } from "../../persistence/types.ts";
import { useChatList } from "../../react/use-chat-list.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext, type ListState, type SelectionProps } from "./contexts.ts";
import { Delete } from "./item.tsx";

/** A button that starts a new chat, by selecting a new random id. */
export const New: HeadlessPart<"button"> = forwardRef(function New(props, ref) {
  const { onValueChange } = useRootContext(ListContext, "ChatList.New");
  const labels = useLabels();
  return usePart("button", props, ref, {
    part: "new-chat",
    onClick: () => onValueChange?.(createRandomId()),
    children: labels.newChat,
  });
});

/** A field that filters the list by the chats' titles and text. */
export const Search: HeadlessPart<"input"> = forwardRef(function Search(props, ref) {
  const { search, setSearch } = useRootContext(ListContext, "ChatList.Search");
  const labels = useLabels();
  return usePart("input", props, ref, {
    part: "search",
    type: "search",
    dir: "auto",
    "aria-label": labels.searchChats,
    placeholder: labels.searchChats,
    value: search,
    onChange: ({ target }) => setSearch(target.value),
    onKeyDown(event) {
      // Enter would submit a form that the app has around the chat.
      if (event.key === "Enter") event.preventDefault();
    },
  });
});

function getNotice({ error, search, loading, chats }: ListState, labels: Labels): string | undefined {
  if (error) return labels.chatsFailed;
  if (search && !loading && chats.length === 0) return labels.noChatsFound;
  return undefined;
}

/** Says that the chats could not be loaded or changed, or that a search found none. Shown only then. */
export const Notice: HeadlessPart<"p"> = forwardRef(function Notice(props, ref) {
  const list = useRootContext(ListContext, "ChatList.Notice");
  const notice = getNotice(list, useLabels());
  return usePart("p", props, ref, notice ? { part: "notice", role: "status", children: notice } : undefined);
});

/** The last item of an incomplete list. It loads the next page when it scrolls into view, or when it is pressed. */
function LoadMore(): ReactNode {
  const { loadMore, chats } = useRootContext(ListContext, "ChatList.Items");
  const labels = useLabels();
  const buttonRef = useRef<HTMLButtonElement>(null);
  // A new observer for each page reports again if the button is still in view.
  useEffect(() => {
    if (typeof IntersectionObserver === "undefined") {
      void loadMore();
      return undefined;
    }
    const observer = new IntersectionObserver((entries) => {
      if (entries.at(-1)?.isIntersecting) void loadMore();
    });
    if (buttonRef.current) observer.observe(buttonRef.current);
    return () => observer.disconnect();
  }, [loadMore, chats.length]);
  return (
    <li>
      <button type="button" data-part="more-chats" ref={buttonRef} onClick={() => loadMore()}>
        {labels.moreChats}
      </button>
    </li>
  );
}

/** The props that `ChatList.Items` takes in addition to those of its element. */
export type ItemsProps = {
  /** What follows the button of each chat. A function renders the whole item instead. Default: `<ChatList.Delete />`. */
  children?: ReactNode | ((chat: ChatSummary) => ReactNode);
};

/** The saved chats, newest first. More load as the user scrolls. Each item has `data-state`: `active` or `inactive`. */
export const Items: HeadlessPart<"ul", ItemsProps> = forwardRef(function Items({ children, ...props }, ref) {
  const { chats, hasMore, value: selectedId, onValueChange } = useRootContext(ListContext, "ChatList.Items");
  const labels = useLabels();

  function renderContent(chat: ChatSummary): ReactNode {
    if (typeof children === "function") return children(chat);
    return (
      <>
        <button
          type="button"
          data-part="open-chat"
          dir="auto"
          aria-current={chat.id === selectedId}
          onClick={() => onValueChange?.(chat.id)}
        >
          {chat.title || labels.untitled}
        </button>
        {children ?? <Delete />}
      </>
    );
  }

  const items = chats.map((chat) => (
    <li key={chat.id} data-state={chat.id === selectedId ? "active" : "inactive"}>
      <ItemContext.Provider value={chat}>{renderContent(chat)}</ItemContext.Provider>
    </li>
  ));
  if (hasMore) items.push(<LoadMore key="more chats" />);
  return usePart("ul", props, ref, { part: "chat-list-items", children: items });
});

/** The props that `ChatList.Root` takes in addition to those of its element. */
export type RootProps = SelectionProps & {
  /** The storage whose chats are listed. */
  storage: ChatStorage;
};

const DEFAULT_CHILDREN = [<New key="new" />, <Items key="items" />];

function getStatus({ error, loading }: ChatListSnapshot): "error" | "loading" | "ready" {
  if (error) return "error";
  return loading ? "loading" : "ready";
}

/** Provides a storage's chats and the selection to the parts inside it. Has `data-status`: `loading`, `ready` or `error`. */
export const Root: HeadlessPart<"nav", RootProps> = forwardRef(function Root(
  { storage, value, onValueChange, ...props },
  ref,
) {
  const labels = useLabels();
  const [search, setSearch] = useState("");
  const list = useChatList(storage, { search });
  const element = usePart("nav", props, ref, {
    part: "chat-list",
    state: { status: getStatus(list) },
    "aria-label": labels.chats,
    children: DEFAULT_CHILDREN,
  });
  const context = { ...list, value, onValueChange, search, setSearch, canRename: storage.rename !== undefined };
  return <ListContext.Provider value={context}>{element}</ListContext.Provider>;
});
