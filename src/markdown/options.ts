import { createContext, type ComponentType, type Context, type ElementType, type JSX } from "react";
import type { Links } from "./parse/blocks.ts";

export type Tag =
  | `h${1 | 2 | 3 | 4 | 5 | 6}`
  | ("p" | "a" | "img" | "blockquote" | "hr" | "ul" | "ol" | "li" | "strong" | "em" | "del" | "code" | "pre")
  | ("table" | "thead" | "tbody" | "tr" | "th" | "td");

/** Your own elements, by tag. `codeBlock` replaces the whole figure. Define them outside a render, or they remount. */
export type MarkdownComponents = { [Name in Tag]?: ElementType<JSX.IntrinsicElements[Name]> } & {
  codeBlock?: ComponentType<{ code: string; language: string }>;
};

export type MarkdownLabels = { copyCode: string; copied: string; loadImage: (host: string) => string };

export const MARKDOWN_LABELS: MarkdownLabels = {
  copyCode: "Copy code",
  copied: "Copied",
  loadImage: (host) => `Load image from ${host}`,
};

export type Highlighter = { Code: ComponentType<{ chunks: string[]; language: string }> };
export type MathRenderer = { Formula: ComponentType<{ source: string; display: boolean }> };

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

export const MarkdownContext: Context<MarkdownOptions & { links?: Links }> = createContext({});

export function elementFor(tag: Tag, components: MarkdownComponents | undefined): ElementType {
  return components?.[tag] ?? tag;
}
