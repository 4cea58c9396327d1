import { forwardRef, memo, useRef, type ElementType, type ReactNode } from "react";
import { getGroupProps } from "../../markdown/measure-group.ts";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";
import type { ChatMessage } from "../../message/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { ChatContext, RowContext, type ChatState } from "../contexts.ts";
import { useObservable } from "../observable.ts";
import { Root as MessageRoot } from "../message/root.tsx";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { useFirstMountedIndex } from "./deferred-rows.ts";

type Children = ReactNode | ((message: ChatMessage) => ReactNode);
type MessagesProps = {
  /** Rendered for each message. Default: `<Message.Root />`. */
  children?: Children;
  /** Wraps runs of messages, with `data-group`, so that CSS can skip the layout of old ones. */
  group?: ElementType;
};
type GroupProps = MessagesProps & { messages: ChatMessage[]; from: number; to: number; isWhole: boolean };

const GROUP_SIZE = 20;
const DEFAULT_ROW = <MessageRoot />;
const selectMessages = (chat: ChatSnapshot) => chat.messages;
const selectAny = (chat: ChatSnapshot) => chat.messages.length > 0;

const keys = new WeakMap<object, number>();
let stores = 0;
/** Another chat begins anew, from its end. */
const keyOf = (store: object) => keys.get(store) ?? keys.set(store, ++stores).get(store);

const Row = memo(function Row({ message, children }: { message: ChatMessage; children: Children }) {
  return (
    <RowContext.Provider value={useObservable(message)}>
      {typeof children === "function" ? children(message) : children}
    </RowContext.Provider>
  );
});

function isUnchanged(a: GroupProps, b: GroupProps): boolean {
  if (a.children !== b.children || a.group !== b.group || a.isWhole !== b.isWhole || a.to - a.from !== b.to - b.from)
    return false;
  for (let at = 0; at < a.to - a.from; at++) if (a.messages[a.from + at] !== b.messages[b.from + at]) return false;
  return true;
}

const Group = memo(function Group({ messages, from, to, isWhole, children, group: Wrapper }: GroupProps) {
  const rows = messages.slice(from, to).map((message) => (
    <Row key={message.id} message={message}>
      {children}
    </Row>
  ));
  return Wrapper ? (
    <Wrapper
      {...(typeof Wrapper === "string" ? getGroupProps(isWhole) : { "data-group": isWhole ? "closed" : "open" })}
    >
      {rows}
    </Wrapper>
  ) : (
    rows
  );
}, isUnchanged);

function Groups({ store, scroller, isChatStream, children, group }: MessagesProps & ChatState): ReactNode {
  const messages = useChatSelector(store, selectMessages);
  // Before the frame, which then carries the scroll event too: from the frame's own ResizeObserver it costs a second one.
  useIsomorphicLayoutEffect(() => queueMicrotask(scroller.update), [scroller, messages]);
  const first = useFirstMountedIndex(messages, isChatStream, scroller);
  // Groups are counted from one message, so that none moves to another group when older ones are put in front.
  const anchor = useRef<string>(undefined);
  const origin = Math.max(
    0,
    messages.findIndex(({ id }) => id === anchor.current),
  );
  anchor.current = messages[origin]?.id;

  const groups: ReactNode[] = [];
  for (
    let from = (origin % GROUP_SIZE) - (origin % GROUP_SIZE && GROUP_SIZE);
    from < messages.length;
    from += GROUP_SIZE
  ) {
    const to = Math.min(messages.length, from + GROUP_SIZE);
    if (to <= first) continue;
    groups.push(
      <Group
        key={from - origin}
        messages={messages}
        from={Math.max(first, from)}
        to={to}
        isWhole={to < messages.length && from >= first}
        group={group}
      >
        {children}
      </Group>,
    );
  }
  return groups;
}

/** The visible messages. A token renders only the message that it belongs to. */
export const Messages: HeadlessPart<"div", MessagesProps> = forwardRef(function Messages(
  { children = DEFAULT_ROW, group, ...props },
  ref,
) {
  const chat = useRootContext(ChatContext, "Chat.Messages");
  // Unmounted with the last message: React keeps a component's previous render, and with it all of a cleared chat.
  const rows = useChatSelector(chat.store, selectAny) && (
    <Groups key={keyOf(chat.store)} {...chat} group={group}>
      {children}
    </Groups>
  );
  return usePart("div", props, ref, { part: "messages", children: rows });
});
