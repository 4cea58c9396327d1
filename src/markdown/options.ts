import { createContext, type ComponentType, type Context, type ElementType, type JSX } from "react";
import type { Definitions } from "./parse/blocks.ts";

export type Tag =
  | `h${1 | 2 | 3 | 4 | 5 | 6}`
  | ("p" | "a" | "img" | "blockquote" | "hr" | "ul" | "ol" | "li" | "strong" | "em" | "del" | "code" | "pre")
  | ("sub" | "sup" | "kbd")
  | ("table" | "thead" | "tbody" | "tr" | "th" | "td");

/** Your own elements, by tag. `codeBlock` replaces the whole figure. Define them outside a render, or they remount. */
export type MarkdownComponents = { [Name in Tag]?: ElementType<JSX.IntrinsicElements[Name]> } & {
  codeBlock?: ComponentType<{ code: string; language: string }>;
};

export type MarkdownLabels = {
  copyCode: string;
  copyTable: string;
  copied: string;
  loadImage: (host: string) => string;
  /** The title of an alert: `note`, `tip`, `important`, `warning` or `caution`. */
  alert: (kind: string) => string;
};

export const MARKDOWN_LABELS: MarkdownLabels = {
  copyCode: "Copy code",
  copyTable: "Copy table",
  copied: "Copied",
  alert: (kind) => kind[0]!.toUpperCase() + kind.slice(1),
  loadImage: (host) => `Load image from ${host}`,
};

export type Highlighter = { Code: ComponentType<{ chunks: string[]; language: string }> };
export type MathRenderer = {
  Formula: ComponentType<{
    source: string;
    display: boolean;
    /** Its end has yet to come. */
    unfinished?: boolean;
  }>;
};

/** How Markdown is shown. */
export type MarkdownOptions = {
  components?: MarkdownComponents | undefined;
  /** Colours code: pass `shiki` from `octet-chat/markdown/shiki`. */
  highlight?: Highlighter | undefined;
  /** Shows formulas: pass `katex` from `octet-chat/markdown/katex`. */
  math?: MathRenderer | undefined;
  /** Origins whose images load without a click, such as `"https://cdn.example.com"`. */
  allowedImageOrigins?: string[] | undefined;
  labels?: Partial<MarkdownLabels> | undefined;
};

export const MarkdownContext: Context<MarkdownOptions> = createContext({});

export type Source = { url: string; title?: string | undefined };

/** What brackets in the text may refer to. */
export type References = {
  idPrefix: string;
  definitions?: Definitions;
  sources?: Source[] | undefined;
  expectsNotes?: boolean;
};

export const ReferenceContext: Context<References> = createContext({ idPrefix: "" });
/** Never provided, so its readers never render for it. */
export const NoReferences: Context<References> = createContext({ idPrefix: "" });

export function elementFor(tag: Tag, components: MarkdownComponents | undefined): ElementType {
  return components?.[tag] ?? tag;
}
