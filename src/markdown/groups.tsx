import { memo, type ElementType, type ReactNode } from "react";
import { getGroupProps } from "./measure-group.ts";

type Render<Item> = (item: Item, index: number) => ReactNode;

type GroupProps = {
  items: unknown[];
  from: number;
  size: number;
  render: Render<never>;
  Wrapper?: ElementType;
};

const FAN_OUT = 16;

function renderAt(props: GroupProps): ReactNode {
  const { items, from, size, render } = props;
  return size > 1 ? <Group key={`group ${from}`} {...props} /> : render(items[from] as never, from);
}

function isUnchanged(a: GroupProps, b: GroupProps): boolean {
  const end = a.from + a.size;
  if (a.render !== b.render || a.Wrapper !== b.Wrapper || a.items.length > end !== b.items.length > end) return false;
  for (let at = a.from; at < end; at++) if (a.items[at] !== b.items[at]) return false;
  return true;
}

const Group = memo(function Group(props: GroupProps) {
  const { items, from, size, Wrapper } = props;
  const children: ReactNode[] = [];
  for (let at = from; at < Math.min(items.length, from + size); at += size / FAN_OUT) {
    children.push(renderAt({ ...props, from: at, size: size / FAN_OUT }));
  }
  return Wrapper ? <Wrapper {...getGroupProps(items.length > from + size)}>{children}</Wrapper> : children;
}, isUnchanged);

/**
 * Renders a list that grows at its end as a tree of memoised groups, so that neither React nor, with a `Wrapper`, the
 * browser walks what is finished. The first items have no group, and no item ever changes its place.
 */
export function renderInGroups<Item>(items: Item[], render: Render<Item>, Wrapper?: ElementType): ReactNode[] {
  const rendered: ReactNode[] = [];
  for (let from = 0, size = 1; from < items.length; from += size) {
    if (from === size * FAN_OUT) size = from;
    rendered.push(renderAt({ items, from, size, render, Wrapper }));
  }
  return rendered;
}
