"use client";

export { Markdown, type MarkdownProps } from "../markdown/markdown.tsx";
export type { MarkdownComponents } from "../markdown/options.ts";

// The other types that appear in the signatures of these exports.
export type {
  Highlighter,
  MarkdownLabels,
  MarkdownOptions,
  MarkdownTagName,
  MathRenderer,
  Source as MarkdownSource,
} from "../markdown/options.ts";
