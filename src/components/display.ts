// The props that decide how messages are shown (components, labels and Markdown options), and their context.
import { createContext, useContext, useMemo, type ComponentType, type Context } from "react";
import type { MarkdownComponents, MarkdownOptions } from "../markdown/options.ts";
import { useStable } from "../markdown/use-stable.ts";
import type { FilePart, Part, ToolCall } from "../message/types.ts";
import { LABELS, type ChatLabels, type Labels } from "./labels.ts";
import type { AnyToolComponents, ToolComponents, ToolLabels } from "./tool/types.ts";

/** The components that replace how each kind of message part is shown, apart from those for particular tools. */
export type CommonComponents = {
  /** Replaces the text of questions and answers. */
  Text?: ComponentType<{ part: Extract<Part, { type: "text" }>; streaming: boolean }>;
  /** Replaces `Reasoning.Root`. */
  Reasoning?: ComponentType<{ part: Extract<Part, { type: "reasoning" }>; streaming: boolean }>;
  /** Replaces `Tool.Root`, for every call that `tools` does not name. */
  Tool?: ComponentType<{ part: ToolCall }>;
  /** Replaces `Message.Steps`, where `groupSteps` is on. */
  Steps?: ComponentType<{ parts: Part[]; streaming: boolean }>;
  /** Replaces images and links to files. */
  File?: ComponentType<{ part: FilePart }>;
  /** Replaces the list of sources at the end of an answer. */
  Sources?: ComponentType<{ parts: Extract<Part, { type: "source" }>[] }>;
  /** Shown beside Attach, in a `Composer.Root` that has its default children. */
  ComposerTools?: ComponentType;
  /** Components for `data` parts, by the part's name. A `data` part with no component is not shown. */
  data?: Record<string, ComponentType<{ data: never }>>;
  /** Components for Markdown elements, by tag. */
  markdown?: MarkdownComponents;
};

/**
 * Your own components for the parts of a message. Define them outside a render, or they remount on every update.
 * `Tools` is the type of the server's tools, as in `PartComponents<typeof tools>`.
 */
export type PartComponents<Tools = unknown> = CommonComponents & {
  /** Components for tool calls, by the tool's name. Their `respond` prop gives a `ready` call its result. */
  tools?: ToolComponents<Tools>;
};

/**
 * The type of a `components` prop. It is not `PartComponents<unknown>`, because TypeScript would compare that with a
 * typed `PartComponents` by the type argument alone, and reject it.
 */
export type AnyComponents = CommonComponents & { tools?: AnyToolComponents };

/** The props of `Chat.Root` and `Message.Parts` that decide how messages are shown. */
export type DisplayProps = Pick<MarkdownOptions, "highlight" | "math" | "allowedImageOrigins"> & {
  /** Your own components for the parts of a message. */
  components?: AnyComponents | undefined;
  /** Replaces any text that the parts show or announce. */
  labels?: Partial<ChatLabels> | undefined;
  /** Describes what each tool is doing. Default: the tool's name, made readable. */
  toolLabels?: ToolLabels | undefined;
};

/** The display props of all enclosing parts, merged with the defaults. */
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

/**
 * Returns the text that the parts show: the `labels` of the enclosing `Chat.Root`, over the English defaults.
 *
 * @example
 * <Message.Copy title={useLabels().copy} />
 */
export function useLabels(): Labels {
  return useContext(DisplayContext).labels;
}

function mergeDisplay(inherited: Display, props: DisplayProps): Display {
  const components = { ...inherited.components, ...props.components };
  const labels = { ...inherited.labels, ...props.labels };
  return {
    components,
    labels,
    toolLabels: props.toolLabels ?? inherited.toolLabels,
    markdown: {
      highlight: props.highlight ?? inherited.markdown.highlight,
      math: props.math ?? inherited.markdown.math,
      allowedImageOrigins: props.allowedImageOrigins ?? inherited.markdown.allowedImageOrigins,
      components: components.markdown,
      labels,
    },
  };
}

/** Merges a part's display props over the inherited ones. Returns the result, and the part's remaining props. */
export function useDisplay<Props extends DisplayProps>(props: Props): [Display, Omit<Props, keyof DisplayProps>] {
  const { components, labels, toolLabels, highlight, math, allowedImageOrigins, ...otherProps } = props;
  const inherited = useContext(DisplayContext);
  const displayProps = useStable({ components, labels, toolLabels, highlight, math, allowedImageOrigins });
  const display = useMemo(() => mergeDisplay(inherited, displayProps), [inherited, displayProps]);
  return [display, otherProps];
}

/** Looks up a name that the model chose, ignoring inherited properties: a tool may be called "constructor". */
export function getOwnValue<Value>(values: Record<string, Value> | undefined, name: string): Value | undefined {
  return values && Object.hasOwn(values, name) ? values[name] : undefined;
}
