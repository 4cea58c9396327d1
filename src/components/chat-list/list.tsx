// The parts of a list of saved chats. The buttons that act on one chat are in item.tsx.
import { forwardRef, useEffect, useId, useRef, type ReactNode } from "react";
import type { ChatListSnapshot } from "../../persistence/chat-list-types.ts";
import type { ChatStorage, ChatSummary } from "../../persistence/types.ts";
import { useLabels } from "../display.ts";
import { findSpecificLabel, type Labels } from "../labels.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext, type ListState, type SelectionProps } from "./contexts.ts";
import { Delete, Running } from "./item.tsx";
import { useListState } from "./list-state.ts";

/** A button that starts a new chat with a UUID. If the user has left a draft in a new chat, it returns to that one. */
export const New: HeadlessPart<"button"> = forwardRef(function New(props, ref) {
  const { startNewChat } = useRootContext(ListContext, "ChatList.New");
  const labels = useLabels();
  return usePart("button", props, ref, {
    part: "new-chat",
    onClick: () => startNewChat(),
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

function getNotice({ error, failedChange, search, loading, chats }: ListState, labels: Labels): string | undefined {
  if (failedChange) return findSpecificLabel(labels, `${failedChange}Failed`, "chatsFailed") ?? labels.chatsFailed;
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

/**
 * The saved chats, newest first. More load as the user scrolls. Each item has `data-state`, which is `active` or
 * `inactive`, and `data-running` while its chat is answering.
 */
export const Items: HeadlessPart<"ul", ItemsProps> = forwardRef(function Items({ children, ...props }, ref) {
  const { chats, hasMore, selectedId, select } = useRootContext(ListContext, "ChatList.Items");
  const labels = useLabels();
  const idPrefix = useId();

  function renderContent(chat: ChatSummary, index: number): ReactNode {
    if (typeof children === "function") return children(chat);
    const runningId = chat.running && `${idPrefix}-running-${index}`;
    return (
      <>
        <button
          type="button"
          data-part="open-chat"
          dir="auto"
          aria-current={chat.id === selectedId}
          aria-describedby={runningId}
          onClick={() => select(chat.id)}
        >
          {chat.title || labels.untitled}
        </button>
        <Running id={runningId} />
        {children ?? <Delete />}
      </>
    );
  }

  const items = chats.map((chat, index) => (
    <li key={chat.id} data-state={chat.id === selectedId ? "active" : "inactive"} data-running={chat.running && ""}>
      <ItemContext.Provider value={chat}>{renderContent(chat, index)}</ItemContext.Provider>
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
  const list = useListState(storage, { value, onValueChange });
  const element = usePart("nav", props, ref, {
    part: "chat-list",
    state: { status: getStatus(list) },
    "aria-label": labels.chats,
    children: DEFAULT_CHILDREN,
  });
  return <ListContext.Provider value={list}>{element}</ListContext.Provider>;
});
