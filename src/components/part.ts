import {
  cloneElement,
  createElement,
  useCallback,
  useContext,
  useRef,
  type ComponentPropsWithoutRef,
  type Context,
  type ForwardRefExoticComponent,
  type HTMLAttributes,
  type JSX,
  type ReactElement,
  type Ref,
  type RefAttributes,
} from "react";
import { moveFocusFrom } from "./focus.ts";

type Tag = keyof JSX.IntrinsicElements & keyof HTMLElementTagNameMap;
type Props = Record<string, unknown>;
type State = Record<string, string | boolean | undefined>;

type Render = {
  /** Another element to render in place of the part's own, or a function that makes one from its props and state. */
  render?: ReactElement | ((props: HTMLAttributes<HTMLElement>, state: State) => ReactElement);
};

export type PartProps<Name extends Tag, Extra = object> = Omit<ComponentPropsWithoutRef<Name>, keyof Extra> &
  Extra &
  Render;

/** A headless part: one element, which takes that element's props and ref. */
export type HeadlessPart<Name extends Tag, Extra = object> = ForwardRefExoticComponent<
  PartProps<Name, Extra> & RefAttributes<HTMLElementTagNameMap[Name]>
>;

/** Later props win. Classes and styles add up, and a handler that calls `preventDefault` keeps the part's from running. */
function mergeProps(own: Props, given: Props): Props {
  const merged = { ...own };
  for (const [key, value] of Object.entries(given)) {
    const ours = own[key];
    if (value === undefined) continue;
    if (!ours) merged[key] = value;
    else if (key === "className") merged[key] = `${ours as string} ${value as string}`;
    else if (key === "style") merged[key] = { ...ours, ...value };
    else if (typeof value === "function" && typeof ours === "function") {
      merged[key] = (event: Event) => {
        value(event);
        if (!event.defaultPrevented) ours(event);
      };
    } else merged[key] = value;
  }
  return merged;
}

type Own<Name extends Tag> = ComponentPropsWithoutRef<Name> & {
  part: string;
  state?: State;
  ref?: Ref<HTMLElementTagNameMap[Name]>;
};

/** Renders a part's element: its own props under the app's, and its state as `data-*`. With no `own`, nothing. */
export function usePart<Name extends Tag>(
  tag: Name,
  { render, ...given }: Render,
  ref: Ref<HTMLElementTagNameMap[Name]>,
  own: Own<Name> | false | null | undefined,
): ReactElement | null {
  const { part, state = {}, ref: ownRef, ...props }: Partial<Own<"div">> = (own || {}) as Own<"div">;
  const element = typeof render === "object" ? render : undefined;
  // React 19 keeps an element's ref in its props, and 18 beside them. Each warns if it is read from the other place.
  const { ref: elementRef = Object.getOwnPropertyDescriptor(element ?? {}, "ref")?.value, ...elementProps } = {
    ...(element?.props as Props | undefined),
  };
  const mounted = useRef<{ node: HTMLElement; cleanups: unknown[] }>(null);
  const setRefs = useCallback(
    (node: HTMLElement | null) => {
      if (!node) moveFocusFrom(mounted.current?.node);
      const cleanups = mounted.current?.cleanups ?? [];
      const returned = ([ref, ownRef, elementRef] as Ref<HTMLElement>[]).map((one, index) => {
        // In React 19, a ref that returned a function is never called with null.
        if (!node && typeof cleanups[index] === "function") return cleanups[index]();
        return typeof one === "function" ? one(node) : one && void (one.current = node);
      });
      mounted.current = node && { node, cleanups: returned };
    },
    [ref, ownRef, elementRef],
  );
  if (!own) return null;

  const base: Props = { ...(tag === "button" && { type: "button" }), "data-part": part, ...props };
  for (const [key, value] of Object.entries(state)) base[`data-${key}`] = value === true ? "" : value || undefined;
  const merged = { ...mergeProps(mergeProps(base, given), elementProps), ref: setRefs };
  return element
    ? cloneElement(element, merged as object)
    : render
      ? (render as (props: object, state: State) => ReactElement)(merged, state)
      : createElement(tag, merged);
}

/** Reads a part's root, with an error that says where the part belongs. */
export function useRootContext<Value>(
  context: Context<Value | undefined>,
  part: string,
  root: string = part.split(".")[0]!,
): Value {
  const value = useContext(context);
  if (!value) throw new Error(`${part.endsWith(")") ? part : `<${part}>`} must be inside <${root}.Root>.`);
  return value;
}
