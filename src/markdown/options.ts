// The options of `Markdown`, and the contexts that pass them to the components that render each block.
import { createContext, type ComponentType, type Context, type ElementType, type JSX } from "react";
import type { Definitions } from "./parse/blocks.ts";

/** The HTML tags that `components` can replace. */
export type MarkdownTagName =
  | `h${1 | 2 | 3 | 4 | 5 | 6}`
  | ("p" | "a" | "img" | "blockquote" | "hr" | "ul" | "ol" | "li" | "strong" | "em" | "del" | "code" | "pre")
  | ("sub" | "sup" | "kbd")
  | ("table" | "thead" | "tbody" | "tr" | "th" | "td");

/**
 * Components that replace the default elements, by tag. Define them outside of render, or they remount on each update.
 */
export type MarkdownComponents = { [Name in MarkdownTagName]?: ElementType<JSX.IntrinsicElements[Name]> } & {
  /** Replaces a whole code block, including its caption and its copy button. */
  codeBlock?: ComponentType<{ code: string; language: string }>;
};

/** The text of the buttons and titles that `Markdown` adds. */
export type MarkdownLabels = {
  /** The button that copies a code block. */
  copyCode: string;
  /** The button that copies a table. */
  copyTable: string;
  /** Shown on a copy button, and announced to screen readers, after a successful copy. */
  copied: string;
  /** The button that loads an image from a host that is not in `allowedImageOrigins`. */
  loadImage: (host: string) => string;
  /** The title of an alert: `note`, `tip`, `important`, `warning` or `caution`. */
  alert: (kind: string) => string;
};

/** The default labels, in English. */
export const MARKDOWN_LABELS: MarkdownLabels = {
  copyCode: "Copy code",
  copyTable: "Copy table",
  copied: "Copied",
  alert: (kind) => kind.charAt(0).toUpperCase() + kind.slice(1),
  loadImage: (host) => `Load image from ${host}`,
};

/** A syntax highlighter for the `highlight` option. */
export type Highlighter = {
  /** Renders the content of a `<code>` element. `chunks` are groups of lines, which give the code when concatenated. */
  Code: ComponentType<{ chunks: string[]; language: string }>;
};

/** A renderer of TeX formulas for the `math` option. */
export type MathRenderer = {
  /** Renders one formula. */
  Formula: ComponentType<{
    /** The TeX, without delimiters. */
    source: string;
    /** Whether the formula is set on a line of its own. */
    display: boolean;
    /** Whether the formula is still streaming, so that `source` may not be valid TeX yet. */
    unfinished?: boolean;
  }>;
};

/** Options for how Markdown is rendered. */
export type MarkdownOptions = {
  /** Components that replace the default elements, by tag. */
  components?: MarkdownComponents | undefined;
  /** Highlights code. Pass `shiki` from `octet-chat/markdown/shiki`. */
  highlight?: Highlighter | undefined;
  /** Renders formulas. Pass `katex` from `octet-chat/markdown/katex`. */
  math?: MathRenderer | undefined;
  /** Origins whose images load without a click, such as `"https://cdn.example.com"`. */
  allowedImageOrigins?: string[] | undefined;
  /** Replaces the English text of buttons and alert titles. */
  labels?: Partial<MarkdownLabels> | undefined;
};

export const MarkdownContext: Context<MarkdownOptions> = createContext({});

/** A source that a citation such as `[1]` links to. */
export type Source = { url: string; title?: string | undefined };

/** The link definitions, footnotes and sources that square brackets in the text can refer to. */
export type References = {
  /** Makes the ids of footnotes unique on the page. */
  idPrefix: string;
  definitions?: Definitions;
  sources?: Source[] | undefined;
  /** Whether the text is still streaming, so that the definition of a footnote may yet arrive. */
  expectsFootnotes?: boolean;
};

export const ReferenceContext: Context<References> = createContext({ idPrefix: "" });

/**
 * A context that never has a provider. Hooks cannot be conditional, so a component that needs no references reads this
 * in place of `ReferenceContext`, and does not render again when they change.
 */
export const EmptyReferenceContext: Context<References> = createContext({ idPrefix: "" });

/** Returns the app's component for a tag, or else the tag itself. */
export function getElementType(tag: MarkdownTagName, components: MarkdownComponents | undefined): ElementType {
  return components?.[tag] ?? tag;
}
