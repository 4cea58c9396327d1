import { createContext, useContext, useMemo, type ComponentType, type Context } from "react";
import type { MarkdownComponents, MarkdownOptions } from "../markdown/options.ts";
import { useStable } from "../markdown/use-stable.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "../message/types.ts";
import { LABELS, type ChatLabels, type Labels } from "./labels.ts";
import type { AnyToolComponents, ToolComponents, ToolLabels } from "./tool/types.ts";

export type PartOfType<Type> = Extract<Part, { type: Type }>;

type CommonComponents = {
  Text?: ComponentType<{ part: PartOfType<"text">; streaming: boolean }>;
  Reasoning?: ComponentType<{ part: PartOfType<"reasoning">; streaming: boolean }>;
  /** For every call that `tools` does not name. */
  Tool?: ComponentType<{ part: ToolCall }>;
  File?: ComponentType<{ part: FilePart }>;
  Sources?: ComponentType<{ parts: PartOfType<"source">[] }>;
  /** By the part's name. A `data` part with no component is not shown. */
  data?: Record<string, ComponentType<{ data: never }>>;
  markdown?: MarkdownComponents;
};

/** Your own components for the parts of a message. Define them outside a render, or they remount. `Tools` is `typeof tools` of the server. */
export type PartComponents<Tools = unknown> = CommonComponents & {
  /** By the tool's name. `respond` gives a `ready` call its result. */
  tools?: ToolComponents<Tools>;
};

/** What a prop takes. Not `PartComponents<unknown>`, which TypeScript would compare with a typed one by its argument alone. */
export type AnyComponents = CommonComponents & { tools?: AnyToolComponents };

/** Places in `ChatStream` for components of your own. */
export type Slots = {
  /** Above the messages. */
  Header?: ComponentType;
  /** Under the composer. */
  Footer?: ComponentType;
  /** Beside Attach. */
  ComposerTools?: ComponentType;
  /** Beside Copy. */
  MessageActions?: ComponentType<{ message: ChatMessage }>;
  /** Beside each message. */
  Avatar?: ComponentType<{ message: ChatMessage }>;
};

/** How messages are shown. */
export type DisplayProps<Components = AnyComponents> = Pick<
  MarkdownOptions,
  "highlight" | "math" | "allowedImageOrigins"
> & {
  components?: Components | undefined;
  labels?: Partial<ChatLabels> | undefined;
  /** What each tool is doing, in words. Default: its name, made readable. */
  toolLabels?: ToolLabels | undefined;
};

export type Display = {
  components: AnyComponents;
  labels: Labels;
  toolLabels?: ToolLabels;
  markdown: MarkdownOptions;
};

export const DisplayContext: Context<Display> = createContext<Display>({
  components: {},
  labels: LABELS,
  markdown: {},
});

export function useLabels(): Labels {
  return useContext(DisplayContext).labels;
}

/** Lays the display props over those from above, and returns the other props. */
export function useDisplay<Props extends DisplayProps>(props: Props): [Display, Omit<Props, keyof DisplayProps>] {
  const { components, labels, toolLabels, highlight, math, allowedImageOrigins, ...rest } = props;
  const above = useContext(DisplayContext);
  const given = useStable({ components, labels, toolLabels, highlight, math, allowedImageOrigins });
  const display = useMemo((): Display => {
    const merged = {
      components: { ...above.components, ...given.components },
      labels: { ...above.labels, ...given.labels },
    };
    const markdown = {
      highlight: given.highlight ?? above.markdown.highlight,
      math: given.math ?? above.markdown.math,
      allowedImageOrigins: given.allowedImageOrigins ?? above.markdown.allowedImageOrigins,
      components: merged.components.markdown,
      labels: merged.labels,
    };
    return { ...merged, markdown, toolLabels: given.toolLabels ?? above.toolLabels };
  }, [above, given]);
  return [display, rest];
}

/** The model chooses the name, which may be "constructor". */
export function getOwnValue<Value>(values: Record<string, Value> | undefined, name: string): Value | undefined {
  return values && Object.hasOwn(values, name) ? values[name] : undefined;
}
