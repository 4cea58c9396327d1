// What all headless parts share: `usePart` renders a part's element, and `useRootContext` finds the part's root.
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
  type RefCallback,
} from "react";
import { moveFocusFrom } from "./focus.ts";
import { mergeProps, type Props } from "./merge-props.ts";

type Tag = keyof JSX.IntrinsicElements & keyof HTMLElementTagNameMap;

/** Each entry becomes a `data-*` attribute. `true` gives an empty attribute, and `false` or `undefined` gives none. */
export type PartState = Record<string, string | boolean | undefined>;

/** The props of a part: those of its element, its own, and `render`. */
export type PartProps<Name extends keyof JSX.IntrinsicElements & keyof HTMLElementTagNameMap, Extra = object> = Omit<
  ComponentPropsWithoutRef<Name>,
  keyof Extra
> &
  Extra & {
    /** An element to render instead of the part's own, or a function that makes one from the part's props and state. */
    render?: ReactElement | ((props: HTMLAttributes<HTMLElement>, state: PartState) => ReactElement);
  };

/** A headless part: a component that renders one element, and passes its props and ref to that element. */
export type HeadlessPart<
  Name extends keyof JSX.IntrinsicElements & keyof HTMLElementTagNameMap,
  Extra = object,
> = ForwardRefExoticComponent<PartProps<Name, Extra> & RefAttributes<HTMLElementTagNameMap[Name]>>;

/** What a part itself puts on its element. */
type PartConfig<Name extends Tag> = ComponentPropsWithoutRef<Name> & {
  /** The value of `data-part`. */
  part: string;
  state?: PartState;
  ref?: Ref<HTMLElementTagNameMap[Name]>;
};

type AnyRef = Ref<HTMLElement> | undefined;

/** Sets a ref, and returns the function that clears it. */
function attachRef(ref: AnyRef, node: HTMLElement): (() => void) | undefined {
  if (!ref) return undefined;
  if (typeof ref === "function") {
    const cleanup = ref(node);
    // In React 19, a callback ref that returns a cleanup function is never called with null.
    return typeof cleanup === "function" ? cleanup : () => ref(null);
  }
  ref.current = node;
  return () => {
    ref.current = null;
  };
}

/** Combines a part's three refs into one, which also rescues the focus when the element is removed. */
function usePartRef(forwardedRef: AnyRef, internalRef: AnyRef, renderRef: AnyRef): RefCallback<HTMLElement> {
  const attached = useRef<{ node: HTMLElement; cleanups: ((() => void) | undefined)[] }>(null);
  return useCallback(
    (node: HTMLElement | null) => {
      if (node) {
        const cleanups = [forwardedRef, internalRef, renderRef].map((ref) => attachRef(ref, node));
        attached.current = { node, cleanups };
      } else if (attached.current) {
        moveFocusFrom(attached.current.node);
        for (const cleanup of attached.current.cleanups) cleanup?.();
        attached.current = null;
      }
    },
    [forwardedRef, internalRef, renderRef],
  );
}

/** React 19 keeps an element's ref in its props, and React 18 beside them. Each warns if it is read from the other place. */
function getElementRef(element: ReactElement<Props>): AnyRef {
  // The warnings come from getters, which reading a property's descriptor does not call.
  const inProps = Object.getOwnPropertyDescriptor(element.props, "ref");
  const besideProps = Object.getOwnPropertyDescriptor(element, "ref");
  return inProps?.value ?? besideProps?.value;
}

/** Copies an element's props without `ref`, which is merged separately. */
function getElementProps(element: ReactElement<Props>): Props {
  const props = { ...element.props };
  delete props.ref;
  return props;
}

/**
 * Renders a part's element, with the app's `props` merged over those in `config`. It renders nothing if `config` is
 * falsy, which lets a part hide without calling this hook conditionally.
 */
export function usePart<Name extends Tag>(
  tag: Name,
  { render, ...appProps }: Pick<PartProps<"div">, "render">,
  forwardedRef: Ref<HTMLElementTagNameMap[Name]>,
  config: PartConfig<Name> | false | null | undefined,
): ReactElement | null {
  const { part, state = {}, ref: internalRef, ...partProps } = (config || {}) as Partial<PartConfig<"div">>;
  const renderElement = typeof render === "object" && render ? (render as ReactElement<Props>) : undefined;
  const ref = usePartRef(forwardedRef as AnyRef, internalRef as AnyRef, renderElement && getElementRef(renderElement));
  if (!config) return null;

  // A button's default type is "submit", which would submit any form around it.
  const baseProps: Props = { ...(tag === "button" && { type: "button" }), "data-part": part, ...partProps };
  for (const [name, value] of Object.entries(state)) {
    baseProps[`data-${name}`] = value === true ? "" : value || undefined;
  }
  const props = mergeProps(baseProps, appProps);

  if (renderElement) return cloneElement(renderElement, { ...mergeProps(props, getElementProps(renderElement)), ref });
  props.ref = ref;
  return typeof render === "function" ? render(props, state) : createElement(tag, props);
}

/**
 * Reads the context of a part's root, or throws an error that says where the part belongs.
 *
 * @param caller The part, such as "Chat.Viewport", or a hook, such as "useComposer()".
 * @param namespace The namespace of the root. Default: the caller's.
 */
export function useRootContext<Value>(context: Context<Value | undefined>, caller: string, namespace?: string): Value {
  const value = useContext(context);
  if (value) return value;
  const subject = caller.endsWith("()") ? caller : `<${caller}>`;
  throw new Error(`${subject} must be inside <${namespace ?? caller.split(".")[0]}.Root>.`);
}
