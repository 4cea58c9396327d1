// `Chat.Messages` renders rows in memoised groups, so that an update to one message skips all the other groups.
import { forwardRef, memo, useRef, type ElementType, type ReactNode } from "react";
import type { ChatSnapshot, ChatStore } from "../../chat/types.ts";
import { getGroupProps } from "../../markdown/measure-group.ts";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";
import type { ChatMessage } from "../../message/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { ChatContext, RowContext, type ChatState } from "../contexts.ts";
import { Root as MessageRoot } from "../message/root.tsx";
import { useObservable } from "../observable.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { useFirstMountedIndex } from "./deferred-rows.ts";

/** The props that `Chat.Messages` takes in addition to those of its element. */
export type MessagesProps = {
  /** Rendered for each message: an element, or a function of the message. Default: `<Message.Root />`. */
  children?: ReactNode | ((message: ChatMessage) => ReactNode);
  /** An element to wrap each group of messages in. It has `data-group`, so that CSS can skip the layout of old ones. */
  group?: ElementType;
  /** Opens a long chat faster: mounts its end first, and older messages when the page is idle. Default false. */
  deferOlder?: boolean | undefined;
};

type GroupProps = Pick<MessagesProps, "children" | "group"> & {
  /** All the chat's messages. The group shows those from `start` up to `end`. */
  messages: ChatMessage[];
  start: number;
  end: number;
  /** No more messages will be added to either end of the group. */
  isClosed: boolean;
};

const GROUP_SIZE = 20;
const DEFAULT_ROW = <MessageRoot />;

const selectMessages = (chat: ChatSnapshot) => chat.messages;
const selectHasMessages = (chat: ChatSnapshot) => chat.messages.length > 0;

const storeKeys = new WeakMap<ChatStore, number>();
let storeCount = 0;

/** Returns a React key for a store, so that switching chats remounts the list and starts again from its end. */
function getStoreKey(store: ChatStore): number {
  let key = storeKeys.get(store);
  if (key === undefined) {
    storeCount++;
    key = storeCount;
    storeKeys.set(store, key);
  }
  return key;
}

const Row = memo(function Row({ message, children }: { message: ChatMessage; children: MessagesProps["children"] }) {
  return (
    <RowContext.Provider value={useObservable(message)}>
      {typeof children === "function" ? children(message) : children}
    </RowContext.Provider>
  );
});

function areGroupsEqual(previous: GroupProps, next: GroupProps): boolean {
  if (previous.children !== next.children || previous.group !== next.group) return false;
  const size = next.end - next.start;
  if (previous.isClosed !== next.isClosed || previous.end - previous.start !== size) return false;
  for (let offset = 0; offset < size; offset++) {
    if (previous.messages[previous.start + offset] !== next.messages[next.start + offset]) return false;
  }
  return true;
}

const Group = memo(function Group({ messages, start, end, isClosed, children, group: Wrapper }: GroupProps) {
  const rows = messages.slice(start, end).map((message) => (
    <Row key={message.id} message={message}>
      {children}
    </Row>
  ));
  if (!Wrapper) return rows;
  // `getGroupProps` includes a ref, which an app's component may not accept.
  if (typeof Wrapper === "string") return <Wrapper {...getGroupProps(isClosed)}>{rows}</Wrapper>;
  return <Wrapper data-group={isClosed ? "closed" : "open"}>{rows}</Wrapper>;
}, areGroupsEqual);

/**
 * Returns the index of the message that groups are counted from: the one that was first when the list mounted. Loading
 * older messages in front of it then moves no row to another group, which would remount the row.
 */
function useOriginIndex(messages: ChatMessage[]): number {
  const originId = useRef<string>(undefined);
  const foundIndex = messages.findIndex(({ id }) => id === originId.current);
  const originIndex = Math.max(0, foundIndex);
  originId.current = messages[originIndex]?.id;
  return originIndex;
}

function Groups({ chat, children, group, deferOlder = false }: MessagesProps & { chat: ChatState }): ReactNode {
  const { store, scroller } = chat;
  const messages = useChatSelector(store, selectMessages);
  // Scrolling before the next frame lets that frame handle the scroll event too. Leaving it to the scroller's
  // ResizeObserver would cost a second frame.
  useIsomorphicLayoutEffect(() => queueMicrotask(scroller.update), [scroller, messages]);
  const firstMounted = useFirstMountedIndex(messages, deferOlder, scroller);
  const origin = useOriginIndex(messages);

  // The first group starts at a negative index if the messages before the origin do not fill it.
  const firstStart = origin - Math.ceil(origin / GROUP_SIZE) * GROUP_SIZE;
  const groups: ReactNode[] = [];
  for (let start = firstStart; start < messages.length; start += GROUP_SIZE) {
    const end = Math.min(messages.length, start + GROUP_SIZE);
    if (end <= firstMounted) continue;
    groups.push(
      <Group
        key={start - origin}
        messages={messages}
        start={Math.max(firstMounted, start)}
        end={end}
        isClosed={end < messages.length && start >= firstMounted}
        group={group}
      >
        {children}
      </Group>,
    );
  }
  return groups;
}

/** The messages of the branch that is showing. A new token renders only the message that it belongs to. */
export const Messages: HeadlessPart<"div", MessagesProps> = forwardRef(function Messages(
  { children = DEFAULT_ROW, group, deferOlder, ...props },
  ref,
) {
  const chat = useRootContext(ChatContext, "Chat.Messages");
  const hasMessages = useChatSelector(chat.store, selectHasMessages);
  // An empty chat unmounts `Groups`. React retains a component's previous render, which would keep all the messages of
  // a cleared chat in memory.
  const rows = hasMessages && (
    <Groups key={getStoreKey(chat.store)} chat={chat} group={group} deferOlder={deferOlder}>
      {children}
    </Groups>
  );
  return usePart("div", props, ref, { part: "messages", children: rows });
});
