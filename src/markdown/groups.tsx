import { memo, type ElementType, type ReactNode } from "react";
import { getGroupProps } from "./measure-group.ts";

type RenderItem<Item> = (item: Item, index: number) => ReactNode;

type GroupProps<Item> = {
  /** The whole list, of which the group renders up to `size` items from `start`. */
  items: Item[];
  start: number;
  /** A power of `CHILDREN_PER_GROUP`. */
  size: number;
  renderItem: RenderItem<Item>;
  Wrapper?: ElementType;
};

const CHILDREN_PER_GROUP = 16;

/** A group is closed once an item follows it, because a list grows only at its end. */
function isClosed<Item>({ items, start, size }: GroupProps<Item>): boolean {
  return items.length > start + size;
}

function arePropsEqual<Item>(previous: GroupProps<Item>, next: GroupProps<Item>): boolean {
  if (previous.renderItem !== next.renderItem || previous.Wrapper !== next.Wrapper) return false;
  if (isClosed(previous) !== isClosed(next)) return false;
  const end = previous.start + previous.size;
  for (let index = previous.start; index < end; index++) {
    if (previous.items[index] !== next.items[index]) return false;
  }
  return true;
}

function Group<Item>(props: GroupProps<Item>): ReactNode {
  const { items, start, size, Wrapper } = props;
  const end = Math.min(items.length, start + size);
  const childSize = size / CHILDREN_PER_GROUP;
  const children: ReactNode[] = [];
  for (let childStart = start; childStart < end; childStart += childSize) {
    children.push(renderItemOrGroup({ ...props, start: childStart, size: childSize }));
  }
  return Wrapper ? <Wrapper {...getGroupProps(isClosed(props))}>{children}</Wrapper> : children;
}

// The type of `memo` drops a component's type parameter.
const MemoizedGroup = memo(Group, arePropsEqual) as typeof Group;

function renderItemOrGroup<Item>(props: GroupProps<Item>): ReactNode {
  const { items, start, size, renderItem } = props;
  if (size > 1) return <MemoizedGroup key={`group ${start}`} {...props} />;
  const item = items[start];
  return item === undefined ? null : renderItem(item, start);
}

/**
 * Renders a list that grows at its end as a tree of memoised groups, so that React skips the finished items. With a
 * `Wrapper` element around each group, the browser can skip their layout too.
 *
 * The first 16 items have no group, the items up to the 256th are in groups of 16, those up to the 4,096th in groups
 * of 256, and so on. An item therefore never moves to another parent, which would remount it.
 */
export function renderInGroups<Item>(items: Item[], renderItem: RenderItem<Item>, Wrapper?: ElementType): ReactNode[] {
  const rendered: ReactNode[] = [];
  let size = 1;
  for (let start = 0; start < items.length; start += size) {
    if (start === size * CHILDREN_PER_GROUP) size = start;
    rendered.push(renderItemOrGroup({ items, start, size, renderItem, Wrapper }));
  }
  return rendered;
}
